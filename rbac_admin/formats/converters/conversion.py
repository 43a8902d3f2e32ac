"""A policy in the making, and what of its source it could not take."""

import re
from typing import Any
from urllib.parse import quote

from rbac_admin.changes.document import VERSION
from rbac_admin.changes.export import limits
from rbac_admin.engine.keys import (
    ADMIN_KEYS,
    UNPRINTABLE,
    is_wildcard,
    key_fault,
    matches,
    name_fault,
    pattern_fault,
    quoted,
)
from rbac_admin.engine.records import Assignment, Effect, RecordId, Rule
from rbac_admin.support.errors import Problem

_NOT_IN_A_KEY = re.compile(rf"[\s:,*%{UNPRINTABLE}]")


def escaped(name: str) -> str:
    """The name as one half of a key. No two names give the same text, and none a wildcard."""
    return _NOT_IN_A_KEY.sub(lambda found: quote(found[0], safe=""), name)


def key_for(permission: str) -> str:
    """The key for a permission that is one piece of text. No two permissions get the same one."""
    is_taken = permission in ADMIN_KEYS or permission.startswith(("has:", "be:"))
    return f"has:{escaped(permission)}" if is_taken or key_fault(permission) else permission


def fault_in(pattern: str) -> str | None:
    """Why a source's permission cannot have this key or pattern, or None if it can."""
    if pattern in (*ADMIN_KEYS, "*:rbac"):
        return f"{quoted(pattern)} would give access to rbac-admin itself."
    return pattern_fault(pattern)


class Conversion:
    """``place`` says where in the source something is, such as ``policy.csv, line 3``."""

    def __init__(self) -> None:
        #: What we cannot express, in order. The policy allows no more than the source without it.
        self.left_out: dict[Problem, None] = {}
        #: What the reader should know, although the answers are the same.
        self.notes: list[str] = []
        self.keys: set[str] = set()
        #: Entries of the policy file, by name or id.
        self.roles: dict[str, dict[str, Any]] = {}
        self.users: dict[str, dict[str, Any]] = {}
        self.departments: set[str] = set()
        self._spellings: dict[str, str] = {}
        self._assignments: set[Assignment] = set()
        self._rules: dict[RecordId, Rule] = {}

    def leave_out(self, place: str, why: str) -> None:
        self.left_out[Problem(why, place)] = None

    def accepts(self, place: str, fault: str | None) -> bool:
        """True if there is no fault. Otherwise the place is left out."""
        if fault:
            self.leave_out(place, fault)
        return not fault

    def add_role(self, name: str, place: str) -> bool:
        other = self._spellings.setdefault(name.casefold(), name)
        twin = f"The role {quoted(name)} differs from {quoted(other)} only by case."
        if self.accepts(place, name_fault(name) or (twin if other != name else None)):
            self.roles.setdefault(name, {"name": name})
        return name in self.roles

    def add_user(self, id: str, place: str, *, enabled: bool = True) -> bool:
        """Someone who is added as disabled stays so."""
        if self.accepts(place, name_fault(id)):
            self.users.setdefault(id, {"id": id}).update({} if enabled else {"enabled": False})
        return id in self.users

    def assign(self, holder: str, role: str, domain: str | None = None) -> None:
        self._assignments.add(Assignment(holder, role, domain=domain))

    def add_rule(
        self, holder: str, pattern: str, effect: Effect = "allow", domain: str | None = None
    ) -> None:
        """Where an allow and a deny are about the very same thing, the deny stays."""
        rule = Rule(holder, pattern, effect, domain=domain)
        if effect == "deny" or rule.identity not in self._rules:
            self._rules[rule.identity] = rule
        if not is_wildcard(pattern):
            self.keys.add(pattern)
        elif effect == "allow" and not domain and any(matches(pattern, k) for k in ADMIN_KEYS):
            # The source's "everything" never included changing this policy.
            self.add_rule(holder, pattern.removesuffix("*") + "rbac", "deny")
            self.notes.append(
                f"{holder} is allowed {pattern}, and so is denied our own keys that it covers."
            )

    def document(self) -> dict[str, Any]:
        """Sorted, and with no empty section, which pruning would take for an order."""
        assignments = sorted(self._assignments, key=lambda a: (a.holder, a.role, a.domain or ""))
        alike: dict[tuple[str, str, str], list[str]] = {}
        for rule in self._rules.values():
            alike.setdefault((rule.holder, rule.domain or "", rule.effect), []).append(rule.pattern)
        sections = {
            "permissions": sorted(self.keys.difference(ADMIN_KEYS)),
            "roles": [self.roles[name] for name in sorted(self.roles)],
            "departments": [{"id": id, "name": id} for id in sorted(self.departments)],
            "users": [self.users[id] for id in sorted(self.users)],
            "assignments": [{"to": a.holder, "role": a.role, **limits(a)} for a in assignments],
            "rules": [
                {"to": holder, effect: sorted(patterns), **({"domain": domain} if domain else {})}
                for (holder, domain, effect), patterns in sorted(alike.items())
            ],
        }
        return {"version": VERSION, **{name: found for name, found in sections.items() if found}}
