"""Checking one guard against the policy, for the current user."""

import inspect
from collections.abc import Awaitable, Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

from flask import has_request_context, request
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from rbac_admin.engine.check_arguments import ANY
from rbac_admin.engine.resolver import Answer
from rbac_admin.feature import DeniedCheck
from rbac_admin.guards.marks import Guard
from rbac_admin.guards.refusals import SIGN_IN, ask_to_sign_in, refuse
from rbac_admin.guards.reporting import report_denial
from rbac_admin.installation import Installation, current
from rbac_admin.store.state import PolicyState
from rbac_admin.support.awaiting import is_pending, resolved
from rbac_admin.support.errors import InvalidCheck, SetupError
from rbac_admin.support.i18n import _


class Refusal(NamedTuple):
    status: int
    detail: str
    more: Mapping[str, str | None] = {}

    def reply(self) -> ResponseReturnValue:
        """The refusal as a response, unless it is raised for the host's error handlers."""
        if self.status == 401:
            return ask_to_sign_in()
        return refuse(self.status, self.detail, **self.more)


class MissingArgument(SetupError):
    """A guard's ``domain`` or ``obj`` needs a value that is not at hand."""


# An async view's "domain" and "obj" so far: the value of each, or the HTTP error that it raised.
Loaded = dict[str, object]


class Pending(Exception):
    """Asks an async view's guard to await a value, add it to its ``Loaded``, and check again."""

    def __init__(self, name: str, awaitable: Awaitable[object]) -> None:
        self.name = name
        self.awaitable = awaitable


class Denial(NamedTuple):
    check: DeniedCheck
    reason: str


# As ``PolicyState.decide``.
Decide = Callable[[PolicyState, str | None, str, object, object, bool], Answer]


def refusal_by(
    guard: Guard,
    keywords: Mapping[str, Any],
    positional: Mapping[str, Any],
    loaded: Loaded | None = None,
) -> Refusal | None:
    """Why the caller may not pass; None if they may. The view's arguments come by name."""
    installation = current()
    user = installation.caller()
    state = installation.snapshot()
    try:
        if guard.keys:
            denials = denials_by(
                guard, installation.decide, state, user, keywords, positional, loaded
            )
        else:
            enabled = user is not None and state.subject(user).enabled
            denials = [] if enabled else [Denial(DeniedCheck(str(guard)), "user_disabled")]
    except InvalidCheck as error:
        return Refusal(400, str(error))
    return _refusal(installation, state, user, guard, denials) if denials else None


def _refusal(
    installation: Installation,
    state: PolicyState,
    user: str | None,
    guard: Guard,
    denials: list[Denial],
) -> Refusal:
    check, reason = denials[0]
    if has_request_context():
        request.rbac_refused = True  # type: ignore[attr-defined]
    if check.domain is ANY and installation.meter:  # Refused before ``decide`` was reached.
        installation.meter.checked(state, check.key, (False, "no_rule"), 0)
    explain = partial(_explanation, state, user, guard, check)
    # Every visit begins with being asked to sign in, and nobody will ask why.
    keep = user is not None
    reference = report_denial(
        installation, state, user, check, reason, explain, keep=keep, is_caller=True
    )
    if user is None:
        return Refusal(401, SIGN_IN)
    more = {"reason": reason, "reference": reference}
    if reason == "user_disabled":
        return Refusal(403, _("Your account is disabled."), more)
    refused = [denial.check for denial in denials]
    needed = " / ".join(one.key for one in refused) if guard.any_key else check.key
    url = installation.note_denied(state, user, refused)
    detail = _("You need the permission %(key)s.", key=needed)
    return Refusal(403, detail, {**more, "permission": check.key, "request_url": url})


def by_name(view: Callable[..., Any], args: tuple[Any, ...]) -> dict[str, Any]:
    """A view's positional arguments, such as a Socket.IO event's, under its parameters' names."""
    return dict(zip(_parameters(view).positional, args, strict=False))


def _explanation(state: PolicyState, user: str | None, guard: Guard, check: DeniedCheck) -> str:
    if not guard.keys:
        return "The view needs a user who is signed in and not disabled."
    if check.domain is ANY:
        return f"No rule allows {check.key} to a visitor who is not signed in."
    return state.explain(user, check.key, check.domain, check.obj).message


def denials_by(
    guard: Guard,
    decide: Decide,
    state: PolicyState,
    user: str | None,
    keywords: Mapping[str, Any],
    positional: Mapping[str, Any],
    loaded: Loaded | None,
) -> list[Denial]:
    """The guard's keys that the user is denied."""
    if user is None and (callable(guard.domain) or callable(guard.obj)):
        # Refuse a visitor first: the callable may need a user, or reveal by a 404 which rows exist.
        hopeless = _closed_to_visitors(state, guard)
        if hopeless and (not guard.any_key or len(hopeless) == len(guard.keys)):
            return [Denial(DeniedCheck(key, ANY), "no_rule") for key in hopeless]
    named = None if guard.domain is None else _load(guard, "domain", keywords, positional, loaded)
    obj = None if guard.obj is None else _load(guard, "obj", keywords, positional, loaded)
    denials = []
    for key in guard.keys:
        domain = named
        if isinstance(guard.domain, str) and isinstance(named, str) and ":" in named:
            # It came from the URL, where a colon must not let the caller pick another resource.
            state.subject(user)  # A client's catalogue comes with its first user.
            resource = state.policy.domain_resource_of(key)
            if resource and not named.startswith(f"{resource}:"):
                domain = f"{resource}:{named}"
        allowed, reason = decide(state, user, key, domain, obj, guard.any_object)
        if not allowed:
            denials.append(Denial(DeniedCheck(key, domain, obj, guard.any_object), reason))
        elif guard.any_key:
            return []
    return denials


def _closed_to_visitors(state: PolicyState, guard: Guard) -> list[str]:
    return [key for key in guard.keys if not state.can_some_object(None, key, ANY)]


def _load(
    guard: Guard,
    name: str,
    keywords: Mapping[str, Any],
    positional: Mapping[str, Any],
    loaded: Loaded | None,
) -> object:
    """The guard's domain or object. An awaitable is resolved first."""
    if loaded is None:
        return resolved(_resolve(getattr(guard, name), keywords, positional))
    if name not in loaded:
        value: Any = _resolve(getattr(guard, name), keywords, positional)
        if is_pending(value):
            raise Pending(name, value)
        loaded[name] = value
    if isinstance(value := loaded[name], HTTPException):
        raise value
    return value


def _resolve(
    argument: str | Callable[..., object],
    keywords: Mapping[str, Any],
    positional: Mapping[str, Any],
) -> object:
    given = {**positional, **keywords} if positional else keywords
    if not callable(argument):
        if argument not in given:
            raise _missing(argument)
        return given[argument]
    takes = _parameters(argument)
    if not positional and keywords.keys() == takes.named:
        return argument(**keywords)
    for name in takes.required:
        if name not in given:
            raise _missing(name)
    taken = {name: given[name] for name in takes.named if name in given}
    return argument(**{**keywords, **taken}) if takes.any_keyword else argument(**taken)


def _missing(name: str) -> MissingArgument:
    # Carrying on without it would skip every deny that is limited to a domain or an object.
    view = getattr(request, "event", {}).get("message") or request.endpoint
    return MissingArgument(
        f"The guard of {view} names {name!r}, which the view is not given. If a decorator "
        "supplies it, put the guard below the route and above any cache."
    )


class _Parameters(NamedTuple):
    positional: tuple[str, ...] = ()
    named: frozenset[str] = frozenset()
    required: tuple[str, ...] = ()
    any_keyword: bool = True


def _parameters(function: Callable[..., Any]) -> _Parameters:
    if type(function).__hash__ is None:
        return _read_parameters(function)
    return _remembered_parameters(function)


def _read_parameters(function: Callable[..., Any]) -> _Parameters:
    try:
        every = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # A built-in, such as dict.
        return _Parameters()
    named = [p for p in every if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    # A decorated callable may be given some of its arguments by its decorator.
    decorated = hasattr(function, "__wrapped__")
    return _Parameters(
        tuple(p.name for p in every if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)),
        frozenset(p.name for p in named),
        tuple(p.name for p in named if p.default is p.empty and not decorated),
        any(p.kind is p.VAR_KEYWORD for p in every),
    )


_remembered_parameters = lru_cache(maxsize=1024)(_read_parameters)
