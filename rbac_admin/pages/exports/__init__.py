"""The CSV downloads. Each takes the query arguments of the page that it stands for."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from flask import Blueprint, abort, stream_with_context
from werkzeug import Response

from rbac_admin.engine.keys import READ_RBAC, name_fault
from rbac_admin.formats.csv_text import as_csv
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages import kit
from rbac_admin.pages.exports import audit_rows, matrix_rows, people_rows
from rbac_admin.pages.shared.as_of import read_moment, state_at
from rbac_admin.queries.audit import AuditFilter
from rbac_admin.queries.holders import who_can
from rbac_admin.queries.users import searched
from rbac_admin.support import clock
from rbac_admin.support.i18n import language

blueprint = Blueprint("exports", __name__, url_prefix="/exports")


@blueprint.get("/matrix.csv")
@require(READ_RBAC)
def matrix() -> Response:
    return _download("matrix", matrix_rows.matrix(current().snapshot()))


@blueprint.get("/holders.csv")
@require(READ_RBAC)
def holders() -> Response:
    """``key``, perhaps with ``domain``, ``object`` and ``at``; or ``role``. ``q`` searches."""
    state, query = current().snapshot(), kit.argument("q")
    if role := kit.argument("role"):
        kit.found(state.policy.roles.get(role))
        return _download("holders", people_rows.role_holders(state, role, query))
    key = kit.found(state.policy.permissions.get(kit.argument("key"))).key
    state = state_at(_moment("at"))
    domain, obj = _optional("domain"), _optional("object")
    users = searched(state.reader.database, who_can(state, key, domain, obj), query)
    return _download("holders", people_rows.key_holders(state, users, key, domain, obj))


@blueprint.get("/access.csv")
@require(READ_RBAC)
def access() -> Response:
    user = kit.argument("user")
    if user and (fault := name_fault(user)):
        abort(400, fault)
    return _download("access", people_rows.access(current().snapshot(), user or None))


@blueprint.get("/audit.csv")
@require(READ_RBAC)
def audit() -> Response:
    wanted = AuditFilter(
        actor=_optional("actor"),
        by_system=bool(kit.argument("system")),
        target=_optional("target"),
        kind=_optional("kind"),
        since=_moment("since", start_of_day=True),
        until=_moment("until"),
    )
    return _download("audit", audit_rows.audit(current().database, wanted))


def _optional(name: str) -> str | None:
    return kit.argument(name).strip() or None


def _moment(name: str, *, start_of_day: bool = False) -> datetime | None:
    try:
        return read_moment(kit.argument(name), start_of_day=start_of_day)
    except ValueError as error:
        abort(400, str(error))


def _download(name: str, rows: Iterable[Sequence[str]]) -> Response:
    spoken = language.get()

    def pieces() -> Iterator[bytes]:
        # The request's language has been put away by the time that the body is sent.
        remaining = as_csv(rows)
        while True:
            before = language.set(spoken)
            try:
                piece = next(remaining, None)
            finally:
                language.reset(before)
            if piece is None:
                return
            yield piece

    filename = f"{name}-{clock.now().astimezone(kit.zone()):%Y-%m-%d}.csv"
    response = Response(stream_with_context(pieces()), mimetype="text/csv")
    response.headers.set("Content-Disposition", "attachment", filename=filename)
    return response
