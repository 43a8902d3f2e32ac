"""Guards in the shadow: they refuse nobody, and compare our answer with the app's own.

Our answer is taken where a real guard would take it, before the view can change anything. The
app's is read from the finished response, so it counts wherever the old check stands.
"""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from flask import Flask, Response, has_request_context, request_finished
from flask_login import login_url
from werkzeug.exceptions import HTTPException

from rbac_admin.engine.resolver import Answer
from rbac_admin.feature import DeniedCheck, Outcome
from rbac_admin.guards.check_record import CheckRecord, record_of
from rbac_admin.guards.checking import Loaded, Pending, by_name, denials_by
from rbac_admin.guards.guarded_call import this_request
from rbac_admin.guards.marks import Guard
from rbac_admin.guards.plans import plan_for
from rbac_admin.installation import Installation, current
from rbac_admin.store.state import PolicyState
from rbac_admin.support.awaiting import awaited

_looks_like_sign_in = re.compile(r"/(log|sign)[-_]?in(\.\w+)?/?$", re.IGNORECASE).search

log = logging.getLogger("rbac_admin.shadow")


class _Ours(NamedTuple):
    """What one guard would have done."""

    allowed: bool
    # The checks that made it so.
    checks: list[CheckRecord]


def compare(old_answer: object, user: object, check: DeniedCheck) -> None:
    """For ``rbac.shadow``."""
    with _never_raising(check.key):
        installation = current()
        state, user_id = installation.snapshot(), installation.given_id(user)
        if check.any_object and check.obj is not None:
            raise ValueError("A check takes obj or any_object, not both.")
        allowed, reason = state.decide(user_id, *check)
        if allowed == bool(old_answer):
            _note(state, check.key, "agreed")
        else:
            record = record_of(installation, state, user_id, check, reason)
            _note(state, check.key, "gains" if allowed else "loses", record)


def watch_responses(app: Flask) -> None:
    request_finished.connect(_compare_with_response, app)


def observe(
    guard: Guard,
    view: Callable[..., Any],
    args: tuple[Any, ...],
    keywords: Mapping[str, Any],
    loaded: Loaded | None = None,
) -> None:
    """Take our answer, in place of ``enforce``."""
    if not has_request_context():
        return  # There will be no response to compare it with.
    answers = _answers()
    answers[guard] = None  # Stays so if there is no answer to be had.
    with _never_raising(*guard.keys):
        installation = current()
        watch_responses(installation.app)
        answers[guard] = _ours(installation, guard, keywords, by_name(view, args), loaded)


async def observe_async(
    guard: Guard, view: Callable[..., Any], args: tuple[Any, ...], keywords: Mapping[str, Any]
) -> None:
    loaded: Loaded = {}
    while True:
        try:
            return observe(guard, view, args, keywords, loaded)
        except Pending as pending:
            name, awaitable = pending.name, pending.awaitable
        with _never_raising(*guard.keys):
            loaded[name] = await awaited(awaitable)
        if name not in loaded:
            return None


def _answers() -> dict[Guard, _Ours | None]:
    answers: dict[Guard, _Ours | None] = vars(this_request()).setdefault("rbac_shadowed", {})
    return answers


def _ours(
    installation: Installation,
    guard: Guard,
    keywords: Mapping[str, Any],
    positional: Mapping[str, Any],
    loaded: Loaded | None,
) -> _Ours:
    user, state = installation.caller(), installation.snapshot()
    passed: list[tuple[DeniedCheck, str]] = []

    def decide(state: PolicyState, user: str | None, *asked: Any) -> Answer:
        answer = state.decide(user, *asked)
        if answer[0]:
            passed.append((DeniedCheck(*asked), answer[1]))
        return answer

    denials = denials_by(guard, decide, state, user, keywords, positional, loaded)
    checks = [
        record_of(installation, state, user, *one, is_caller=True) for one in denials or passed
    ]
    return _Ours(not denials, checks)


def _compare_with_response(app: Flask, response: Response, **_details: object) -> None:
    with _never_raising():
        incoming, status = this_request(), response.status_code
        # A crash says nothing of access, and a refusal by a real guard nothing of the old check.
        is_moot = status >= 500 or getattr(incoming, "rbac_refused", False)
        if is_moot or incoming.url_rule is None or incoming.method == "OPTIONS":
            return
        shadowed = plan_for(app, incoming.endpoint, incoming.method).shadowed
        if not (shadowed or _answers()):
            return
        refused = status in (401, 403) or _sends_to_sign_in(app, response)
        # The old check, or a cache, may have answered before our guard was reached.
        if refused or status < 300 or status == 304:
            for guard in shadowed:
                if guard not in _answers():
                    observe(guard, app.view_functions[incoming.endpoint], (), incoming.view_args)
        if ours := [one for one in _answers().values() if one]:
            _note_route(ours, not refused, is_whole=len(ours) == len(_answers()))


def _note_route(ours: list[_Ours], old_answer: bool, *, is_whole: bool) -> None:
    """The view has one answer for all of its guards, so they are judged together."""
    state, allowed = current().snapshot(), all(one.allowed for one in ours)
    if allowed and not is_whole:
        return
    outcome: Outcome = "agreed" if allowed == old_answer else "gains" if allowed else "loses"
    for one in ours:
        for record in one.checks if one.allowed == allowed else ():
            _note(state, record.permission, outcome, record)


def _sends_to_sign_in(app: Flask, response: Response) -> bool:
    if not (300 <= response.status_code < 400 and response.location):
        return False
    path, logins = urlsplit(response.location).path, getattr(app, "login_manager", None)
    views = [logins.login_view, *logins.blueprint_login_views.values()] if logins else []
    return bool(_looks_like_sign_in(path)) or any(
        path == urlsplit(login_url(view)).path for view in views if view
    )


def _note(
    state: PolicyState | None, key: str, outcome: Outcome, record: CheckRecord | None = None
) -> None:
    is_known = state is not None and key in state.policy.permissions
    for feature in current().features:
        feature.on_shadowed(key, outcome, is_known, record)


@contextmanager
def _never_raising(*keys: str) -> Iterator[None]:
    """A fault is logged and counted, so that it cannot pass for agreement."""
    try:
        yield
    except Pending:
        raise
    except HTTPException:
        pass  # A guard's ``obj`` found no row, so there is no question.
    except Exception:
        log.exception("A check in the shadow failed: %r", keys)
        for key in keys:
            with _never_raising():
                _note(None, str(key), "failed")
