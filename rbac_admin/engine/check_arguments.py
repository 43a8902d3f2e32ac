"""The domain and the object that a check names."""

from collections.abc import Callable, Container, Mapping
from enum import Enum
from types import CoroutineType
from typing import Final
from uuid import UUID

from rbac_admin.engine.keys import quoted, resource_of
from rbac_admin.engine.nesting import MAX_DEPTH
from rbac_admin.engine.policy import Policy
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _


class Marker(Enum):
    # Stands for a domain or object that is left open, so that the answer is a formula.
    ANY = "any"
    MISSING = "missing"


ANY: Final = Marker.ANY
MISSING: Final = Marker.MISSING

# (resource, id)
Domain = tuple[str, str]

_BARE_IDS = (str, int, float, UUID)
# Classes whose instances are neither bare ids nor mappings. Asking costs a fifth of a check.
MODEL_CLASSES: set[type] = set()
_seen_classes: set[type] = set()
_MAX_CLASSES = 1000
# Domains that were written as resource:id, which means the same in every policy.
KNOWN_DOMAINS: dict[str, Domain] = {}
_MAX_DOMAINS, _MAX_DOMAIN = 20_000, 100


class OtherSpelling(str):
    """An id as the caller wrote it, which the host's model may spell otherwise: 07 for 7.

    ``usual`` gives the model's spelling, and may need a query. ``lookalikes`` are the ids that only
    a lax database would take it for, as MySQL takes 7abc for 7. They count for denies alone.
    """

    usual: Callable[[], str]
    lookalikes: tuple[str, ...] = ()


def spellings(id: str) -> tuple[str, ...]:
    """Each text under which a rule could name this id."""
    return (id, id.usual(), *id.lookalikes) if isinstance(id, OtherSpelling) else (id,)


def as_text(value: object) -> str:
    """The text by which a field's value is compared, so that 7 equals "7"."""
    if isinstance(value, Enum):
        return as_text(value.value)
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value)


def field_of(obj: object, field: str) -> object:
    """A field of a bare id, a mapping or a model instance; ``MISSING`` if it has none."""
    if isinstance(obj, _BARE_IDS):
        return obj if field == "id" else MISSING
    if isinstance(obj, Mapping):
        return obj.get(field, MISSING)
    if type(obj) not in _seen_classes and len(_seen_classes) < _MAX_CLASSES:
        _note_class(type(obj))
    return getattr(obj, field, MISSING)


def _note_class(kind: type) -> None:
    _seen_classes.add(kind)
    # The next instance of a proxy's class may stand for a mapping.
    if not any(vars(base).keys() & {"__class__", "__getattribute__"} for base in kind.__mro__[:-1]):
        MODEL_CLASSES.add(kind)


def validate_check(key: object, obj: object) -> None:
    if not isinstance(key, str):
        raise InvalidCheck(f"A key is text, such as 'read:order', not {type(key).__name__}.")
    if type(obj) is CoroutineType:
        raise InvalidCheck("The object is a coroutine. Await it first.")
    # That is how a rule names an object. As an id it would match no rule, not even a deny.
    if isinstance(obj, str) and obj.startswith(f"{resource_of(key)}:"):
        raise InvalidCheck(
            _(
                "Name the object by its id alone, not as %(object)s. If that is its id, give it "
                "as the field id of a mapping.",
                object=quoted(obj),
            )
        )


def is_among(value: object, texts: Container[str | None], if_uncertain: bool = False) -> bool:
    if type(value) is int:
        return str(value) in texts
    if type(value) is OtherSpelling:
        perhaps = if_uncertain and any(other in texts for other in value.lookalikes)
        return value in texts or perhaps or value.usual() in texts
    if isinstance(value, float) and value.is_integer() and str(int(value)) in texts:
        return True  # JSON does not tell 7.0 from 7.
    return value is not None and as_text(value) in texts


def split_domain(text: str) -> Domain:
    """``resource:id`` as a pair. Equal texts mostly get the same one, which is quick to compare."""
    if known := KNOWN_DOMAINS.get(text):
        return known
    resource, _colon, thing = text.partition(":")
    pair = resource, thing
    if resource and thing and len(text) <= _MAX_DOMAIN:
        if len(KNOWN_DOMAINS) >= _MAX_DOMAINS:
            KNOWN_DOMAINS.clear()
        KNOWN_DOMAINS[text] = pair
    return pair


def parse_domains(policy: Policy, key: str, domain: object) -> tuple[Domain | None, list[str]]:
    """The domain that is not nested, if any, and the nested ones as text. It may be a list."""
    if domain is None or domain == "":
        return None, []
    listed = domain if isinstance(domain, (list, tuple)) else [domain]
    if len(listed) > MAX_DEPTH + 2:  # The thing itself, and the domain that is not nested.
        raise too_deep(MAX_DEPTH)
    plain, nested, nesting = None, [], policy.nesting.resources
    for one in listed:
        if type(one) is str and (parts := one.partition(":"))[2] and parts[0] in nesting:
            nested.append(one)
        elif (place := _one_domain(policy, key, one))[0] in nesting:
            nested.append(":".join(place))
        elif plain in (None, place):
            plain = place
        else:
            raise InvalidCheck(
                _(
                    "A list of domains is one thing's ancestry, so only one of them can be of a "
                    "resource that is not nested. Neither %(one)s nor %(other)s is.",
                    one=quoted(":".join(plain or ())),
                    other=quoted(":".join(place)),
                )
            )
    return plain, nested


def too_deep(limit: int) -> InvalidCheck:
    return InvalidCheck(
        _("The ancestry is deeper than the limit of %(limit)s levels.", limit=limit)
    )


def _one_domain(policy: Policy, key: str, domain: object) -> Domain:
    if not isinstance(domain, _BARE_IDS) or not (text := as_text(domain)):
        raise InvalidCheck(_("A domain is an id, or resource:id, such as app:M."))
    resource, colon, thing = text.partition(":")
    if colon and resource and thing:
        return split_domain(text)
    if declared := policy.domain_resource_of(key):
        return declared, text
    raise InvalidCheck(
        _(
            "The domain %(domain)s is a bare id, but no system declares a domain resource for "
            "%(resource)s. Write it as resource:id, such as app:M.",
            domain=quoted(text),
            resource=quoted(resource_of(key)),
        )
    )
