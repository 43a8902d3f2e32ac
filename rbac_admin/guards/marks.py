"""A guard, and the attributes by which the decorators record where it stands."""

from collections.abc import Callable
from dataclasses import dataclass

# On a wrapper: the guards that run when it is called. ``functools.wraps`` carries it outwards.
ENFORCED = "_rbac_enforced"
# On a guard's own wrapper, pointing to itself. That tells it from one that copied its attributes.
WRAPPER = "_rbac_wrapper"
# On a wrapped function: the guards put around it. If it is routed itself, they would be skipped.
WRAPPED_BY = "_rbac_wrapped_by"
# On a blueprint or a class: the guards of all its views.
PROTECTED_BY = "_rbac_protected_by"
PUBLIC = "_rbac_public"

# The name of a view argument, or a callable that is given those that it takes.
Argument = str | Callable[..., object] | None


@dataclass(frozen=True, eq=False)
class Guard:
    """What a view requires. With no keys, only a signed-in, enabled user."""

    keys: tuple[str, ...]
    any_key: bool = False
    domain: Argument = None
    obj: Argument = None
    any_object: bool = False
    #: It refuses nobody, and only compares. See ``shadowing.py``.
    shadow: bool = False

    def __str__(self) -> str:
        return (" or " if self.any_key else " and ").join(self.keys) or "signed in"
