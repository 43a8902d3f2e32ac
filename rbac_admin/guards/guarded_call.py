"""One call of a view, in which every guard is enforced even if an outer decorator skips it."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import after_this_request, current_app, request
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response

from rbac_admin.guards.checking import Loaded, MissingArgument, Refusal, refusal_by
from rbac_admin.guards.marks import Guard
from rbac_admin.guards.plans import GuardPlan

# Marks a response or an HTTP error as coming from a guarded view. It survives a cache's pickling.
FROM_VIEW = "_rbac_from_view"

_REDIRECTS = (301, 302, 303, 307, 308)
# Statuses that pass unguarded: a sign-in challenge or a rate limit is more use than our refusal.
_KEPT = (401, 429)

# Each look-up through the proxy costs about as much as a check.
this_request: Callable[[], Any] = request._get_current_object  # type: ignore[attr-defined]


class _ViewsStatus(int):
    """A status that marks the reply as the view's, where the body cannot: ``{"left": 0}, 429``."""


class Stop(BaseException):
    """Carries a refusal past the decorators above a guard, to whoever called ``GuardedCall.run``.

    A returned refusal would be marshalled into a 200, Flask-Caching stores a raised
    ``HTTPException`` for the next caller, and any other ``Exception`` may be caught on the way.
    ``why`` is None for a CORS preflight, and an error if the guard's callable raised it.
    """

    def __init__(self, why: Refusal | HTTPException | None) -> None:
        self.why = why


class GuardedCall:
    """Tracks which guards passed in one call of a view, and enforces those that did not run.

    ``keywords`` and ``positional`` are the arguments of the outermost decorator.
    """

    __slots__ = ("keywords", "passed", "plan", "positional", "preflight", "stop", "withheld")

    def __init__(
        self,
        plan: GuardPlan,
        keywords: Mapping[str, Any],
        positional: Mapping[str, Any],
        preflight: bool = False,
    ) -> None:
        self.plan = plan
        self.keywords = keywords
        self.positional = positional
        self.preflight = preflight
        self.passed: list[Guard] = []
        self.stop: Stop | None = None
        self.withheld: list[Response] | None = None

    def run(self, incoming: Any, view: Callable[[], Any]) -> Any:
        """The view's reply, if all of its guards allow the caller. Otherwise it raises ``Stop``."""
        for guard in self.plan.skipped:
            self.check(guard, self.keywords, self.positional)
        if self.plan.avoidable:
            after_this_request(self._set_refusal_aside)
        incoming.rbac_call = self
        try:
            reply = view()
        except HTTPException as error:
            self._check_or_withhold(error)
            raise
        finally:
            incoming.rbac_call = None
        if self.stop is not None or tuple(self.passed) != self.plan.inline:
            self._check_or_withhold(reply)
        return reply

    def check(
        self,
        guard: Guard,
        keywords: Mapping[str, Any],
        positional: Mapping[str, Any],
        loaded: Loaded | None = None,
    ) -> None:
        """Raise ``Stop`` unless the guard lets the caller pass."""
        why: Refusal | HTTPException | None = None
        if not self.preflight:
            try:
                why = refusal_by(guard, keywords, positional, loaded)
            except HTTPException as error:
                why = error
            if why is None:
                self.passed.append(guard)
                if guard.domain is not None or guard.obj is not None:
                    self._note_other_values(
                        guard, {**positional, **keywords} if positional else keywords
                    )
                return
        self.stop = Stop(why)
        raise self.stop

    def _note_other_values(self, guard: Guard, given: Mapping[str, Any]) -> None:
        for name, value in self.keywords.items():
            if given.get(name, value) is not value:
                self.plan.given_other_values.add(guard)

    def _check_or_withhold(self, reply: Any) -> None:
        try:
            self._check_those_that_did_not_run(reply)
        except BaseException:
            if self.plan.avoidable:
                aside = self.withheld = []
                after_this_request(lambda _blank: aside.pop())
            if isinstance(reply, Response):
                reply.close()
            raise

    def _set_refusal_aside(self, response: Response) -> Response:
        """Give a blank response to the ``after_this_request`` functions of a withheld reply.

        Flask cannot unregister them, and they might copy part of that reply into the refusal.
        """
        if self.withheld is None:
            return response
        self.withheld.append(response)
        return current_app.response_class(status=response.status_code)

    def _check_those_that_did_not_run(self, reply: Any) -> None:
        if self.stop is not None:
            raise self.stop  # A decorator caught it.
        waiting = [guard for guard in self.plan.inline if guard not in self.passed]
        if not waiting:
            return
        body, status = _body_and_status(reply)
        decorators_own = not (getattr(body, FROM_VIEW, False) or type(status) is _ViewsStatus)
        if decorators_own and self._turns_away(body, status):
            return
        for guard in waiting:
            try:
                if guard in self.plan.given_other_values:
                    raise MissingArgument(
                        f"A decorator changes the arguments of {request.endpoint}, and one "
                        "answered before the guard saw them. Put the guard above any cache."
                    )
                self.check(guard, self.keywords, self.positional)
            except MissingArgument:
                # Keep the error reply of the decorator that would have supplied the argument.
                if not (decorators_own and status >= 400):
                    raise

    def _turns_away(self, body: Any, status: int) -> bool:
        """Whether a decorator's own reply shows nothing of the view, and so needs no guard."""
        if self.preflight and isinstance(body, Response) and status < 300:
            return body.content_length == 0 or status == 204
        # Trust a redirect only if it could carry ``FROM_VIEW``; otherwise it may be the view's,
        # cached.
        marks_hold = isinstance(body, Response | HTTPException)
        return status in _KEPT or (marks_hold and status in _REDIRECTS)


def mark_as_views(reply: Any) -> Any:
    """The reply, marked as coming from beneath a guard in case a cache replays it."""
    body = reply[0] if type(reply) is tuple and reply else reply
    if isinstance(body, (Response, HTTPException)):  # Quicker than a union.
        setattr(body, FROM_VIEW, True)
    elif body is not reply and len(reply) > 1 and isinstance(reply[1], int) and reply[1] in _KEPT:
        return body, _ViewsStatus(reply[1]), *reply[2:]
    return reply


def _body_and_status(reply: Any) -> tuple[Any, int]:
    if isinstance(reply, tuple) and len(reply) > 1:
        body, status = reply[:2]
        return (body, status) if isinstance(status, int) else (body, _body_and_status(body)[1])
    if isinstance(reply, HTTPException):
        return reply, reply.code or getattr(reply.response, "status_code", 200)
    return reply, reply.status_code if isinstance(reply, Response) else 200
