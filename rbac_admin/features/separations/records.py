"""A separation and its exemptions, as records of the policy."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Column, Table

from rbac_admin.changes import fields
from rbac_admin.changes.draft import Draft
from rbac_admin.engine.keys import UPDATE_RBAC, quoted
from rbac_admin.engine.policy import Policy
from rbac_admin.engine.records import Permission, Record, User
from rbac_admin.store.columns import LongText, Moment, Name
from rbac_admin.store.kinds import RecordKind, Reference
from rbac_admin.store.tables import metadata
from rbac_admin.support.errors import InvalidChange
from rbac_admin.support.i18n import N_, _


class Separation(Record, frozen=True):
    """Keys of which nobody may have more than one."""

    KIND = "separation"
    IDENTIFIED_BY = ("name",)

    name: str
    description: str = ""
    permissions: tuple[str, ...] = ()


class Exemption(Record, frozen=True):
    """A user to whom a separation does not apply."""

    KIND = "exemption"
    IDENTIFIED_BY = ("separation", "user")

    separation: str
    user: str
    reason: str = ""
    expires: datetime | None = None

    @property
    def target(self) -> str:
        return f"separation:{self.separation}"

    @property
    def related(self) -> str:
        return f"user:{self.user}"


def exemptions_from(policy: Policy, separation: str) -> tuple[Exemption, ...]:
    """The separation's exemptions, including expired ones."""
    return policy.linked(Exemption, f"separation:{separation}")


def _sorted_keys(value: object) -> tuple[str, ...]:
    return tuple(sorted(fields.list_of(fields.key)(value)))


def _exemption(value: object) -> tuple[str, str, datetime | None]:
    if not isinstance(value, Mapping) or "user" not in value:
        raise InvalidChange(_("Expected an entry with the field %(field)s.", field="user"))
    known = ("user", "reason", "expires")
    if unknown := [field for field in value if field not in known]:
        raise InvalidChange(fields.unknown_field(unknown[0], known))
    user, reason = fields.name(value["user"]), fields.text(value.get("reason"))
    return user, reason, fields.expiry(value.get("expires"))


def _exemptions(value: object) -> tuple[tuple[str, str, datetime | None], ...]:
    """Parse a list of exemptions into (user, reason, expiry)."""
    found = fields.list_of(_exemption)(value)
    for user, count in Counter(user for user, *_rest in found).items():
        if count > 1:
            raise fields.bad_value(user, _("%(name)s is exempted twice.", name=quoted(user)))
    return found


def _too_few_keys(separation: Separation) -> str | None:
    if len(separation.permissions) < 2:
        return _("The separation %(name)s needs two or more keys.", name=quoted(separation.name))
    return None


separations = Table(
    "rbac_separations",
    metadata,
    Column("name", Name(), primary_key=True),
    Column("description", LongText, nullable=False),
    Column("permissions", LongText, nullable=False),
)

exemptions = Table(
    "rbac_exemptions",
    metadata,
    Column("separation", Name(), primary_key=True),
    Column("user_id", Name(), key="user", primary_key=True),
    Column("reason", LongText, nullable=False),
    Column("expires", Moment),
)

_EXEMPTION_SCHEMA = {
    "type": "object",
    "required": ["user"],
    "additionalProperties": False,
    "properties": {
        "user": {"$ref": "#/$defs/name"},
        "reason": {"$ref": "#/$defs/text"},
        "expires": {"$ref": "#/$defs/expiry"},
    },
}
_SCHEMA = {
    "description": "Sets of permissions of which nobody may have more than one.",
    "type": ["array", "null"],
    "items": {
        "type": "object",
        "required": ["name"],
        "additionalProperties": False,
        "properties": {
            "name": {"$ref": "#/$defs/name"},
            "description": {
                "$ref": "#/$defs/text",
                "description": "What it is for, in plain words.",
            },
            "permissions": {
                "description": "Two or more keys.",
                "anyOf": [
                    {"$ref": "#/$defs/key"},
                    {"type": ["array", "null"], "items": {"$ref": "#/$defs/key"}},
                ],
            },
            "exempt": {
                "description": "The users to whom it does not apply.",
                "anyOf": [
                    _EXEMPTION_SCHEMA,
                    {"type": ["array", "null"], "items": _EXEMPTION_SCHEMA},
                ],
            },
        },
    },
}

SEPARATIONS = RecordKind(
    Separation,
    separations,
    N_("Separations of duties"),
    N_("separation %(name)s"),
    references=(Reference("permissions", Permission, listed=True),),
    section="separations",
    readers={
        "name": fields.name,
        "description": fields.text,
        "permissions": _sorted_keys,
        "exempt": _exemptions,
    },
    links={"exempt": Exemption},
    schema=_SCHEMA,
    field_labels={"permissions": N_("permissions")},
    missing=N_("There is no separation %(name)s."),
    fault=_too_few_keys,
    by_update=True,
    cascades=True,
    unique_by_case=True,
)
EXEMPTIONS = RecordKind(
    Exemption,
    exemptions,
    N_("Exemptions"),
    N_("the exemption of user %(user)s from %(owner)s"),
    N_("Exempted user %(user)s from %(owner)s"),
    references=(Reference("separation", Separation), Reference("user", User)),
    field_labels={"reason": N_("reason")},
)


def exempt(draft: Draft, name: str, user: str, reason: str, expires: datetime | None) -> None:
    """Add the user's exemption from the separation, or replace it."""
    draft.needs.add(UPDATE_RBAC)
    draft.put(Exemption(fields.name(name), fields.name(user), fields.text(reason), expires))


def withdraw(draft: Draft, name: str, user: str) -> None:
    draft.needs.add(UPDATE_RBAC)
    if not draft.delete(Exemption(name, user)):
        raise InvalidChange(
            _("%(user)s is not exempt from %(name)s.", user=quoted(user), name=quoted(name))
        )
