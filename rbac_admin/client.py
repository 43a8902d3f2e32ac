"""Checks in a service whose policy is on a central server. It needs no Flask app and no tables."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import msgspec
from sqlalchemy import Engine

from rbac_admin.queries.user_ids import given_id
from rbac_admin.remote.connection import Server
from rbac_admin.remote.held import HeldBundles
from rbac_admin.remote.host_rows import ServiceIds
from rbac_admin.remote.installation import Timeout
from rbac_admin.remote.state import RemoteState
from rbac_admin.row_filters.exposed import Attribute, Exposed
from rbac_admin.row_filters.hierarchy import add_model
from rbac_admin.snapshot import UserQuestions
from rbac_admin.support.errors import SetupError
from rbac_admin.support.settings import Seconds

__all__ = ["Client", "ClientSnapshot"]


class ClientSnapshot(UserQuestions):
    """Asks the server about each user once, and again only when one of their grants expires."""

    def __init__(self, state: RemoteState) -> None:
        self._fixed = state

    def _state(self) -> RemoteState:
        return self._fixed

    def _id_of(self, user: object) -> str | None:
        return given_id(user, None, None)

    def _on_one_revision(self) -> Self:
        return self


class Client(UserQuestions):
    """Fetches what decides for one user, and evaluates it here. Threads and forks may share it.

    ``token`` needs ``check:rbac``. Each question asks the server whether anything has changed,
    unless it was asked within ``max_stale`` seconds. While it cannot be reached, what is held
    serves for ``outage_grace`` seconds more. Neither passes an expiry. Otherwise, or after
    ``timeout`` seconds, a question raises ``Unavailable``.
    ``engine`` is the service's own database, for reading what exposed rows are inside.
    ``ca_file`` replaces the system's certificate authorities.
    """

    def __init__(
        self,
        url: str,
        token: str,
        max_stale: float = 0,
        outage_grace: float = 0,
        timeout: float = 2,
        *,
        engine: Engine | None = None,
        ca_file: str | None = None,
    ) -> None:
        url, token = _valid("url", url, str), _valid("token", token, str)
        self._exposed: dict[str, Exposed] = {}
        self._bundles = HeldBundles(
            Server(url, token, _valid("timeout", timeout, Timeout), ca_file),
            ServiceIds(self._exposed, lambda: None, engine),
            _valid("max_stale", max_stale, Seconds),
            _valid("outage_grace", outage_grace, Seconds),
        )

    def _state(self) -> RemoteState:
        return RemoteState(self._bundles)

    def _id_of(self, user: object) -> str | None:
        return given_id(user, None, None)

    def _on_one_revision(self) -> ClientSnapshot:
        return self.snapshot()

    def snapshot(self) -> ClientSnapshot:
        """The same questions with one call for each user: take one for a request or a loop."""
        return ClientSnapshot(self._state())

    def expose(
        self,
        model: type[Any],
        resource: str,
        *,
        fields: Iterable[Attribute] = (),
        label: Attribute | None = None,
        description: str = "",
        within: Mapping[str, Attribute] | None = None,
    ) -> None:
        """Say which SQLAlchemy model a resource is, and what it is ``within``, as ``RBAC`` does.

        Nothing is sent to the server, and deleting a row removes no grant there.
        """
        add_model(
            self._exposed, Exposed.of(model, resource, fields, label, description, False, within)
        )
        self._bundles.clear()

    def close(self) -> None:
        """Close the idle connections. A later question opens another."""
        self._bundles.server.close()


def _valid(name: str, value: object, kind: Any) -> Any:
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise SetupError(f"The client's {name} is not valid: {error}") from None
