"""What the pages know of a resource: its fields, and the rows of a model that the host exposes."""

import logging
from collections.abc import Callable
from typing import TypeVar

from flask import Blueprint, Response, request
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from rbac_admin.engine.keys import READ_RBAC
from rbac_admin.guards.decorators import require
from rbac_admin.installation import current
from rbac_admin.pages.kit.names import Named
from rbac_admin.pages.kit.pickers import MAX_OPTIONS, options, typed
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.support.errors import InvalidCheck
from rbac_admin.support.i18n import _

T = TypeVar("T")

blueprint = Blueprint("resources", __name__, url_prefix="/resources")

log = logging.getLogger("rbac_admin.pages")


def fields_of(resource: str) -> tuple[str, ...]:
    """Those that the editor offers. Where there is a model, its developer has the last word."""
    installation = current()
    if exposed := installation.exposed.get(resource):
        return exposed.fields
    record = installation.snapshot().policy.resources.get(resource)
    return tuple(dict.fromkeys(["id", *(record.fields if record else ())]))


def ask(resource: str, question: Callable[[Exposed, Session], T]) -> T | None:
    """The answer from the host's rows; None if they are not at hand or may not be asked that."""
    installation = current()
    exposed = installation.exposed.get(resource)
    if exposed is None:
        return None
    # The host's session knows the model's database, and applies the host's own criteria.
    session = installation.database.session
    try:
        with session.no_autoflush:
            return question(exposed, session)
    except InvalidCheck as error:
        log.debug("The rows of %s were not asked: %s", resource, error)
    except (SQLAlchemyError, LookupError) as error:
        # A scope can be edited without its count, so the page goes on.
        log.error("The rows of %s cannot be read: %s", resource, type(error).__name__)
        session.rollback()
    return None


def labels(resource: str, ids: list[str]) -> dict[str, str]:
    return ask(resource, lambda exposed, session: exposed.labels(session, ids)) or {}


def search(resource: str, field: str, query: str) -> dict[str, str] | None:
    return ask(
        resource, lambda exposed, session: exposed.search(session, field, query, MAX_OPTIONS)
    )


@blueprint.get("/values")
@require(READ_RBAC)
def values() -> Response:
    found = search(request.args.get("resource", ""), request.args.get("field", ""), typed())
    return options(
        [
            Named(value, f"{value} · {label}" if label else value, "tag")
            for value, label in (found or {}).items()
        ],
        _("No row has such a value. Press Enter to list it anyway.")
        if found is not None
        else _("Type a value and press Enter."),
    )
