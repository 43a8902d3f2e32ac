"""The Flask extension."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from datetime import datetime
from typing import Any, TypeVar

from flask import Blueprint, Flask
from sqlalchemy import Engine
from werkzeug.local import LocalProxy

from rbac_admin import wiring
from rbac_admin.changes import deleted_rows
from rbac_admin.changes.fields import assignment_filters
from rbac_admin.changes.fields import moment as read_moment
from rbac_admin.changes.operations import Change
from rbac_admin.engine.records import Assignment
from rbac_admin.feature import DeniedCheck
from rbac_admin.features import FEATURES
from rbac_admin.features.cleanup.feature import use_log
from rbac_admin.features.cleanup.suggestions import RoleSuggestion, suggest_roles
from rbac_admin.features.cleanup.unused import UnusedGrant, unused_grants
from rbac_admin.features.cleanup.window import Window
from rbac_admin.features.requests.facade import Requests
from rbac_admin.features.reviews.facade import Reviews
from rbac_admin.guards import decorators, shadowing
from rbac_admin.guards.marks import Argument
from rbac_admin.installation import (
    CurrentUser,
    Installation,
    current,
    current_state,
)
from rbac_admin.queries.grants import find_assignments
from rbac_admin.queries.host_people import Sources, UserNames, UserSearch
from rbac_admin.queries.user_ids import IdOfUser
from rbac_admin.remote.installation import RemoteInstallation, ServerSettings
from rbac_admin.row_filters.exposed import Attribute, Exposed
from rbac_admin.row_filters.exposed_users import ExposedUsers
from rbac_admin.row_filters.hierarchy import add_model
from rbac_admin.snapshot import PolicyReader, Snapshot
from rbac_admin.store.verify import Verification
from rbac_admin.store.worker import stop_all
from rbac_admin.support.errors import InvalidChange, InvalidCheck, SetupError

T = TypeVar("T")


class RBAC(PolicyReader):
    """Access control for an app that has Flask-SQLAlchemy, or a central server to ask.

    ``current_user`` gives the caller of a request, as an id, a user object or None; the default
    asks Flask-Login.
    ``identity`` gives the id for one of the app's user objects; the default is ``get_id()``.
    ``user_search`` is given what an administrator typed, and yields (id, name) pairs.
    ``user_names`` is given a list of ids, as text, and returns a mapping from id to name. An app
    that has a model of its users calls ``expose_users`` instead of passing those two.
    ``real_user`` is for an app with "log in as". It gives who is really there, or None.
    ``engine`` is for a client with nested models and no Flask-SQLAlchemy: its own database.
    """

    _standalone = False
    _state = staticmethod(current_state)

    def __init__(
        self,
        app: Flask | None = None,
        *,
        identity: IdOfUser | None = None,
        user_search: UserSearch | None = None,
        user_names: UserNames | None = None,
        current_user: CurrentUser | None = None,
        real_user: CurrentUser | None = None,
        engine: Engine | None = None,
    ) -> None:
        for name, given in (("current_user", current_user), ("real_user", real_user)):
            if given is not None and (isinstance(given, LocalProxy) or not callable(given)):
                raise SetupError(f"{name} must be a function, such as lambda: g.user.")
        self._current_user = current_user
        self._real_user = real_user
        self._identity = identity
        self._engine = engine
        self._people = Sources(user_search, user_names)
        self._exposed: dict[str, Exposed] = {}
        if app is not None:
            self.init_app(app)

    def init_app(self, app: Flask) -> None:
        """Add the pages, the API, ``flask rbac`` and the templates' ``can`` to an app.

        The app needs its Flask-SQLAlchemy first. Raises ``SetupError`` if that is missing, if a
        setting is not valid, or if the app has an ``RBAC`` already. The tables are set up on first
        use, not here. With ``RBAC_SERVER_URL`` it is a client, with no tables, pages or API.
        """
        if "rbac" in app.extensions:
            raise SetupError("This app already has an RBAC. Use app.extensions['rbac'].")
        is_client = not self._standalone and ServerSettings.read(app.config).server_url
        installation = (RemoteInstallation if is_client else Installation)(
            app,
            () if is_client else FEATURES,
            identity=self._identity,
            people=self._people,
            current_user=self._current_user,
            standalone=self._standalone,
            exposed=self._exposed,
        )
        if isinstance(installation, RemoteInstallation):
            installation.host_ids.engine = self._engine
        app.extensions["rbac"] = self
        if self._real_user:
            wiring.ask_who_is_there(installation, self._real_user)
        wiring.attach(installation, self._viewer_can)

    def _id_of(self, user: object) -> str | None:
        return current().given_id(user)

    def _on_one_revision(self) -> Snapshot:
        return self.snapshot()

    def _viewer_can(self, key: str, **limits: Any) -> bool:
        """``can`` in templates."""
        return self.can(current().caller(), key, **limits)

    def shadow(
        self,
        old_answer: T,
        user: object,
        key: str,
        *,
        domain: object = None,
        obj: object = None,
        any_object: bool = False,
    ) -> T:
        """Return ``old_answer``, and record whether ``can`` agrees with it. It never raises."""
        shadowing.compare(old_answer, user, DeniedCheck(key, domain, obj, any_object))
        return old_answer

    def refresh(self) -> None:
        """Read the policy's revision and the rows' ancestors again, in a stream or a long test.

        A request otherwise keeps the revision of its first check. A ``Snapshot`` keeps its own.
        """
        current().refresh()

    def shutdown(self, timeout: float | None = None) -> None:
        """Stop this app's background threads, and wait up to ``timeout`` seconds for them.

        Call it in an app context when an app ends before its process does, as in a test. Unfinished
        work stays in the database. The app still answers, and later work starts a thread again.
        """
        if isinstance(installation := current(), RemoteInstallation):
            installation.close()
        else:
            stop_all(installation.app, timeout)

    def snapshot(self) -> Snapshot:
        """The same questions on one revision, for loops."""
        return Snapshot(current(), current_state())

    def as_of(self, moment: datetime) -> Snapshot:
        """The same questions, answered as they would have been at a moment.

        The app's own rows have no history here, so nested domains go by today's ancestry.
        """
        try:
            moment = read_moment(moment)
        except InvalidChange as error:
            raise InvalidCheck(str(error)) from None
        installation = current()
        installation.set_up()
        return Snapshot(installation, installation.store.cache.as_of(moment))

    def change(
        self,
        actor: object = None,
        reason: str = "",
        *,
        commit: bool = True,
        dry_run: bool = False,
        expect_revision: int | None = None,
    ) -> AbstractContextManager[Change]:
        """A ``with`` block that is one transaction and one audit entry.

        It writes through the app's ``db.session`` and commits it, unless ``commit`` is false.
        Without an ``actor`` the caller is trusted; with one, permissions and guards apply.
        ``expect_revision`` raises ``ConflictError`` if the policy is at any other.
        """
        return current().change(
            actor,
            reason,
            mode="commit" if commit else "defer",
            dry_run=dry_run,
            expect_revision=expect_revision,
        )

    def assignments(
        self,
        holder: str | None = None,
        role: str | None = None,
        domain: str | None = None,
        offset: int = 0,
        limit: int = 100,
    ) -> list[Assignment]:
        """Who has what, sorted by holder. Those that are expired or switched off are included.

        ``domain`` keeps those in it or inside it, and for a tenant all of its own roles and teams.
        Each has ``holder``, ``role``, ``active``, ``expires``, ``domain`` and ``objects``.
        """
        if not all(type(n) is int and 0 <= n < 2**31 for n in (offset, limit)):
            raise InvalidCheck("offset and limit are whole numbers, from 0.")
        wanted = assignment_filters(holder, role, domain)
        return find_assignments(self._whole_policy(), *wanted, offset, limit).rows

    @property
    def requests(self) -> Requests:
        """Asking for a role, and approving, rejecting, cancelling and reading such requests."""
        return Requests()

    @property
    def reviews(self) -> Reviews:
        """Access reviews: start one, decide its items, close it and get its evidence."""
        return Reviews()

    def verify_audit(self, head: str | None = None) -> Verification:
        """Check the log and the tables, and that an earlier ``head`` is still part of the log."""
        installation = current()
        installation.set_up()
        return installation.verify_audit(head)

    def unused(self, days: int = 90) -> list[UnusedGrant]:
        """The grants that can all go without taking away a key that was used in so many days.

        The list is empty unless ``RBAC_RECORD_USE`` has been on for all of that time. It has no
        newer grant, and none that brings a deny, an ownership or an eligibility.
        """
        return unused_grants(Window(self._whole_policy(), use_log(), days))

    def suggest_roles(
        self, *, min_people: int = 3, min_permissions: int = 2
    ) -> list[RoleSuggestion]:
        """Roles that would replace users' allowing overrides, the most useful first.

        An override with an expiry or a limit is left alone, and so is one that overrules a deny.
        With both minimums at 1, the suggestions cover the others exactly.
        """
        return suggest_roles(self._whole_policy(), min_people, min_permissions)

    def expose(
        self,
        model: type[Any],
        resource: str,
        *,
        fields: Iterable[Attribute] = (),
        label: Attribute | None = None,
        description: str = "",
        forget_deleted: bool = True,
        within: Mapping[str, Attribute] | None = None,
    ) -> None:
        """Let administrators build scopes on a model's ``id`` and ``fields``, and on no others.

        A model with no ``id`` has its primary key as one, whatever that is called.
        ``label`` is the column by which they know a row. Whoever has ``read:rbac`` can see the
        values of these columns. It needs no app, so it can stand beside the model.
        Deleting a row through the ORM removes the rules and assignments that name it, unless
        ``forget_deleted`` is false. So it raises ``SetupError`` if no one column identifies a row.
        ``within`` maps each resource that can contain a row to the column that holds its id, as in
        ``{"project": "project_id"}``. A grant in a project then reaches all that is in it.
        """
        exposed = Exposed.of(model, resource, fields, label, description, forget_deleted, within)
        add_model(self._exposed, exposed)
        if forget_deleted:
            deleted_rows.listen()

    def expose_users(
        self,
        model: type[Any],
        label: Attribute = "username",
        email: Attribute | None = None,
        id: Attribute = "id",
        *,
        forget_deleted: bool = True,
    ) -> None:
        """Show, list and search the app's people by name, and end their tokens with their rows.

        ``id`` is the column that holds what ``get_id()`` or ``identity`` gives. The ``email`` is
        for display and notices, and never for a scope's ``is: email``. Whoever has ``read:rbac``
        can see these three columns. It needs no app, so it can stand beside the model.
        Deleting a row through the ORM removes that person's roles, rules and record, unless
        ``forget_deleted`` is false.
        """
        exposed = ExposedUsers.of(model, id, label, email, forget_deleted)
        if self._people.model is None:
            self._people.model = exposed
        elif self._people.model != exposed:
            raise SetupError("The users are already exposed in another way.")
        deleted_rows.listen()

    def protect(
        self,
        blueprint: Blueprint,
        *keys: str,
        domain: Argument = None,
        obj: Argument = None,
        any_object: bool = False,
        shadow: bool = False,
    ) -> None:
        """Require the keys on every route of a blueprint, but for those marked ``@public``."""
        guard = decorators.make_guard(keys, False, domain, obj, any_object, shadow)
        decorators.protect(blueprint, guard)
