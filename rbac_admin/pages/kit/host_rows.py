"""What the pages read of the rows of a model that the host exposes."""

import logging
from collections.abc import Callable, Collection, Iterable
from itertools import chain, zip_longest
from typing import TypeVar

from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from rbac_admin.engine.formula import within
from rbac_admin.engine.graphs import grouped
from rbac_admin.installation import current
from rbac_admin.pages.kit.names import Named
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.support.errors import InvalidCheck

T = TypeVar("T")

# A search with no resource in it asks this many of the host's tables, and no more.
_MAX_MODELS = 8

log = logging.getLogger("rbac_admin.pages")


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


def labels_of(things: Iterable[str]) -> dict[str, str]:
    """The label of each ``resource:id`` that has one, in a query for each resource."""
    by_resource = grouped((thing.partition(":")[0], thing.partition(":")[2]) for thing in things)
    return {
        f"{resource}:{id}": label
        for resource, ids in by_resource.items()
        for id, label in labels(resource, list(ids)).items()
    }


def search(
    resource: str, field: str, query: str, most: int, inside: Collection[str] | None = None
) -> dict[str, str] | None:
    def found(exposed: Exposed, session: Session) -> dict[str, str]:
        if inside is None:
            return exposed.search(session, field, query, most)
        where = current().snapshot().locator.rows_where(within(inside), resource, exposed.model)
        return exposed.search(session, field, query, most, where)

    return ask(resource, found)


def find_rows(
    typed: str, most: int, resources: Collection[str], inside: Collection[str] | None = None
) -> list[Named]:
    """Rows of these resources by their label or id, each as ``resource:id``."""
    resource, colon, id = typed.partition(":")
    names = [name for name in resources if name in current().exposed]
    each = []
    for name in [resource] if colon and resource in names else names[:_MAX_MODELS]:
        query = id if name == resource else "" if name.startswith(typed) else typed
        rows = (search(name, "id", query, most, inside) or {}).items()
        each.append([Named(f"{name}:{id}", f"{name}:{id}", "box", label) for id, label in rows])
    return [row for row in chain.from_iterable(zip_longest(*each)) if row][:most]
