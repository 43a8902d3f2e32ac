"""The reasons and event details that we write ourselves: stored in English, shown translated.

A phrase is known by where it was stored as well as by its words, so the same words from a user
stay as they were typed.
"""

import re

from rbac_admin.i18n import N_, _
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.events import Event

# The doors that take no reason from a user, and "code", whose reasons are a developer's.
_REASONS = {
    "code": (N_("Rows deleted by the app"),),
    "setup": (
        N_("First run"),
        N_("Keys named by the app's views"),
        N_("Resources exposed by the app"),
    ),
    "sign-in": (N_("First sign-in of %(identity)s"),),
    "sync": (
        N_("DingTalk sync"),
        N_("DingTalk sync, started by %(user)s"),
        N_("DingTalk events"),
        N_("LDAP sync"),
        N_("LDAP sync, started by %(user)s"),
        N_("SCIM provisioning"),
        N_("OpenID Connect groups of %(user)s"),
    ),
}
_DETAILS = {
    "signed_in": (N_("password"), N_("first run")),
    "second_factor_asked": (N_("password"), N_("first run")),
    "second_factor_added": (N_("authenticator app"), N_("passkey"), N_("recovery codes")),
    "sign_in_failed": (N_("wrong password"), N_("unknown name"), N_("password: %(refusal)s")),
    "sign_in_throttled": (N_("too many failed attempts"),),
    "token_created": (N_("%(token)s of %(user)s"),),
    "token_revoked": (N_("%(token)s of %(user)s"),),
    "sign_in_linked": (N_("%(identity)s to %(user)s"),),
    "sign_in_unlinked": (N_("%(identity)s from %(user)s"),),
    "change_refused": (N_("%(actor)s needs %(key)s to do this."),),
}


def reason(entry: Entry) -> str:
    return _translated(entry.reason, _REASONS.get(entry.door, ()))


def event_detail(event: Event) -> str:
    return _translated(event.detail, _DETAILS.get(event.kind, ()))


def _translated(text: str, phrases: tuple[str, ...]) -> str:
    for phrase in phrases:
        values = _values(text, phrase, ".+")
        # If it splits in two ways, as with a token named "end of year", the words may be a user's.
        if values is not None and values == _values(text, phrase, ".+?"):
            return _(phrase, **values)
    return text


def _values(text: str, phrase: str, filling: str) -> dict[str, str] | None:
    pattern = re.sub(r"%\\\((\w+)\\\)s", rf"(?P<\1>{filling})", re.escape(phrase))
    found = re.fullmatch(pattern, text, re.DOTALL)
    return found.groupdict() if found else None
