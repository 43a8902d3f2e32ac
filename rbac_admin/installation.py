"""Everything that rbac-admin keeps for one Flask app. Our own doors start from ``current()``."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from time import perf_counter
from typing import Any

from flask import Flask, current_app, has_request_context, request
from flask_login import current_user as logged_in_user
from flask_sqlalchemy import SQLAlchemy
from sqlalchemy import Connection, event

from rbac_admin.changes import declared, fields
from rbac_admin.changes.commit_modes import Mode
from rbac_admin.changes.transaction import Options, Transaction
from rbac_admin.engine.records import Delta
from rbac_admin.engine.resolver import Answer
from rbac_admin.feature import DeniedCheck, Feature, Meter
from rbac_admin.guards.check_record import CheckRecord
from rbac_admin.guards.discovery import declared_keys
from rbac_admin.queries.host_people import Contact, HostPeople, Sources
from rbac_admin.queries.user_ids import IdOfUser, given_id
from rbac_admin.row_filters import ancestors
from rbac_admin.row_filters.exposed import Exposed
from rbac_admin.row_filters.hierarchy import check_parents
from rbac_admin.row_filters.host_ids import HostIds
from rbac_admin.store import route_keys, schema, schema_claims, tables
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.database import Database
from rbac_admin.store.locks import QueryLock
from rbac_admin.store.schema import empty_tables
from rbac_admin.store.state import PolicyState
from rbac_admin.store.store import Store
from rbac_admin.store.verify import Verification, verify
from rbac_admin.support.acting import real_user
from rbac_admin.support.awaiting import resolved
from rbac_admin.support.errors import NotAllowed, SetupError
from rbac_admin.support.i18n import _
from rbac_admin.support.settings import Settings
from rbac_admin.support.signals import policy_changed

EXTENSION_KEY = "rbac_admin.installation"

# Gives an id, a user object or None.
CurrentUser = Callable[[], object]

log = logging.getLogger("rbac_admin")

_active_request: Callable[[], Any] = request._get_current_object  # type: ignore[attr-defined]
_active_app: Callable[[], Flask] = current_app._get_current_object  # type: ignore[attr-defined]


def current() -> "Installation":
    try:
        return _active_app().extensions[EXTENSION_KEY]  # type: ignore[no-any-return]
    except KeyError:
        raise SetupError("This app has no access control yet. Call RBAC(app) first.") from None


def current_state() -> PolicyState:
    """``current().snapshot()``, by the shortest way once the request has its revision."""
    try:
        app, state = _active_request().rbac_pinned
        if app is _active_app():
            return state  # type: ignore[no-any-return]
    except (AttributeError, RuntimeError):
        pass
    return current().snapshot()


class Installation:
    def __init__(
        self,
        app: Flask,
        features: Iterable[type[Feature]],
        *,
        identity: IdOfUser | None = None,
        people: Sources | None = None,
        current_user: CurrentUser | None = None,
        standalone: bool = False,
        exposed: Mapping[str, Exposed] | None = None,
    ) -> None:
        self.app = app
        self.settings = Settings.read(app.config)
        self.standalone = standalone
        # The extension's own mapping, which may still grow.
        self.exposed = {} if exposed is None else exposed
        self._identity = identity
        self._current_user = current_user
        self._warned_of_identity = False
        self._sources = people or Sources()
        self._connect()
        self._declared_at_set_up = -1
        self._setup_lock = QueryLock()
        self._warn_of_changing_ids()
        # A feature sets these if it is on. The second gives the denial's reference.
        self.meter: Meter | None = None
        self.keep_denial: Callable[[CheckRecord], str] | None = None
        self.features = [feature(self) for feature in features]
        # Every guard calls these, so the hooks that do nothing are left out.
        self._on_allowed = [
            one.on_allowed
            for one in self.features
            if type(one).on_allowed is not Feature.on_allowed
        ]

    def _connect(self) -> None:
        db = _flask_sqlalchemy_of(self.app)
        self.host_ids = HostIds(self.app, self.exposed, self._sources.rows)
        # Leaving a context of our own on in-memory SQLite is harmless: it opens no connection.
        with self.app.app_context():
            if None not in db.engines:
                raise SetupError("RBAC(app) needs a default database: set SQLALCHEMY_DATABASE_URI.")
            self.database = Database(db, self.host_ids)
        self.store = Store(self.database, self.settings.cached_users)
        self.people = HostPeople(self.database, self._sources)

    def _warn_of_changing_ids(self) -> None:
        """Called again on first use, since Flask-Security may be set up after us."""
        if "security" in self.app.extensions and not (self._identity or self._warned_of_identity):
            self._warned_of_identity = True
            log.warning(
                "Flask-Security's get_id() can change with a password, and that person would lose "
                "their roles. Pass an id that lasts: RBAC(app, identity=lambda user: user.id)."
            )

    def id_of(self, user: Any) -> str | None:
        """The id under which the policy knows a user, who may be an id, a user object or None."""
        id = self.given_id(user)
        if id is None or self.host_ids.of_user(id) == id:
            return id
        return self.snapshot().subject(id).id

    def given_id(self, user: Any) -> str | None:
        """The id as the host spells it. A check takes this, since the host's rows may hold it."""
        return given_id(user, self._identity, self._sources.model)

    def user_id(self) -> str | None:
        return self.id_of(self.caller())

    def caller(self) -> str | None:
        """Who is making this request: a token's user on our API, else whoever the host says."""
        if not has_request_context():
            return None
        token_user: str | None = getattr(_active_request(), "rbac_token_user", None)
        if token_user is not None:
            return token_user
        if self._current_user is not None:
            return self.given_id(resolved(self._current_user()))
        if not hasattr(self.app, "login_manager"):
            raise SetupError(
                "RBAC(app) uses the app's Flask-Login. Call LoginManager(app), or say who is "
                "calling with RBAC(app, current_user=...)."
            )
        return self.given_id(logged_in_user)

    @property
    def host_reads_tokens(self) -> bool:
        """Whether the host has told us, or Flask-Login, of a way to sign in by a header."""
        logins = getattr(self.app, "login_manager", None)
        return bool(self._current_user or getattr(logins, "request_callback", None))

    def host_still_has(self, user: str) -> bool:
        """Whether the host would still sign this user in. With ``identity`` there is no asking."""
        load = getattr(getattr(self.app, "login_manager", None), "user_callback", None)
        if self._identity or self._current_user or load is None:
            return True
        return self.id_of(load(user)) == user

    def decide(
        self,
        state: PolicyState,
        user: str | None,
        key: str,
        domain: object,
        obj: object,
        any_object: bool,
        is_use: bool = True,
    ) -> Answer:
        """A check by a guard, ``ensure`` or the API, of which the features hear."""
        if self.meter is None:
            answer = state.decide(user, key, domain, obj, any_object)
        else:
            start = perf_counter()
            answer = state.decide(user, key, domain, obj, any_object)
            self.meter.checked(state, key, answer, perf_counter() - start)
        if answer[0] and is_use:
            for hook in self._on_allowed:
                hook(state, user, key)
        return answer

    def note_denied(
        self, state: PolicyState, user: str | None, checks: Sequence[DeniedCheck]
    ) -> str | None:
        """Gives the URL at which the user can ask for access, if there is one."""
        urls = [] if user is None else [one.on_denied(state, user, checks) for one in self.features]
        return next(filter(None, urls), None)

    def note_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        for feature in self.features:
            feature.on_users_deleted(connection, users)

    def verify_audit(self, head: str | None = None) -> Verification:
        key, old_keys = self.settings.audit_key, self.settings.audit_old_keys
        checks = [feature.verify_audit for feature in self.features]
        return verify(self.database, key, head, old_keys, checks)

    def contact(self, user: str) -> Contact:
        """A person's name and email for a notice. ``people.contacts`` takes many at once."""
        return self.people.contacts(self.snapshot(), [user])[user]

    def act_as(self, user: str) -> None:
        """For the rest of this request, the caller is the owner of the token that it showed."""
        _active_request().rbac_token_user = user

    def snapshot(self) -> PolicyState:
        """The policy for this request: its revision is read once. Outside one, at each call."""
        in_request = has_request_context()
        if in_request:
            app, state = getattr(_active_request(), "rbac_pinned", (None, None))
            if app is self.app:
                return state  # type: ignore[return-value]
        self.set_up()
        if uncommitted := self.store.uncommitted():
            return uncommitted  # Not pinned, since the host may yet roll it back.
        if not in_request:
            return self.store.cache.latest(self.settings.max_staleness)
        state = self.latest()
        _active_request().rbac_pinned = (self.app, state)
        return state

    def latest(self) -> PolicyState:
        """The committed policy, read for a request. The metrics time it."""
        start = perf_counter() if self.meter else 0
        state = self.store.cache.latest(self.settings.max_staleness)
        if self.meter:
            self.meter.read(state, perf_counter() - start)
        return state

    def refresh(self) -> None:
        """Forget the request's revision, and any that ``RBAC_MAX_STALENESS`` would accept."""
        unpin()
        ancestors.forget()
        self.store.cache.distrust()
        self.snapshot()

    def change(
        self,
        actor: Any = None,
        reason: str = "",
        *,
        door: str = "code",
        mode: Mode = "apart",
        dry_run: bool = False,
        expect_revision: int | None = None,
    ) -> Transaction:
        """Start a change. With no actor it is the system's, and no guard applies."""
        self.set_up()
        return self._change(actor, reason, door, mode, dry_run, expect_revision)

    def _change(
        self, actor: Any, reason: str, door: str, mode: Mode, dry_run: bool, expected: int | None
    ) -> Transaction:
        actor_id = None if actor is None else self.id_of(actor)
        if actor is not None and actor_id is None:
            # Falling through would make an anonymous visitor the all-powerful system.
            raise NotAllowed(_("Someone who is not signed in cannot change the policy."))
        actor_id = actor_id if actor_id is None else fields.name(actor_id)
        real = None if actor_id is None else real_user()
        options = Options(actor_id, reason, door, mode, dry_run, expected, self.settings, real)
        return Transaction(
            self.store, options, self.features, on_write=unpin, on_commit=self._announce
        )

    def _announce(self, entry: Entry, diff: list[Delta]) -> None:
        unpin()
        for feature in self.features:
            feature.on_commit()
        for receiver in policy_changed.receivers_for(self.app) if diff else ():
            try:
                self.app.ensure_sync(receiver)(self.app, entry=entry, diff=diff)
            except Exception:
                # The change is saved. An error here would tell the caller that it was not.
                log.exception("A receiver of policy_changed failed.")

    def set_up(self) -> None:
        """On first use, migrate and add the keys and resources that code names. It never grants."""
        count = len(self.app.view_functions) + len(self.exposed)
        if count == self._declared_at_set_up:
            return
        with self._setup_lock.current():
            if count == self._declared_at_set_up:
                return
            self._warn_of_changing_ids()
            if any(model.within for model in self.exposed.values()):
                check_parents(self.exposed, self.database.session)
            if self.settings.auto_setup:
                self.upgrade(rebuild_empty=self.app.testing)
            elif not schema.is_current(self.database):
                raise SetupError(
                    "The rbac-admin tables are missing or out of date, and RBAC_AUTO_SETUP is "
                    "off. Run the upgrade command."
                )
            schema_claims.claim(self.database, self.app)
            for feature in self.features:
                feature.on_set_up()
            self._declared_at_set_up = count

    def reset(self, connection: Connection) -> None:
        """Empty our tables, for a test. The next use adds what the app's code names."""
        hosts = self.app.extensions["sqlalchemy"].metadata.tables
        # A host that reflects its database has our tables among its own.
        empty_tables(connection, hosts.keys() - tables.metadata.tables.keys())
        unpin()
        for feature in self.features:
            feature.on_reset()
        self.set_up_again()

    def set_up_again(self, *_event: object) -> None:
        """For when our tables, or what set-up has added to them, may be gone."""
        self.store.cache.distrust()
        self._declared_at_set_up = -1

    def _set_up_again_after_rollbacks(self, connection: Connection) -> None:
        """A test suite that rolls back each test also rolls back a set-up that ran in one."""
        for name in ("rollback", "rollback_savepoint"):
            if not event.contains(connection, name, self.set_up_again):
                event.listen(connection, name, self.set_up_again)

    def upgrade(self, *, rebuild_empty: bool = True) -> bool:
        """Migrate, and add declared keys and resources. Says whether the schema was behind."""
        suite = self.database.suite_connection()
        # A session in which nothing else has happened can be committed, into the test's savepoint.
        commits = suite is not None and self.database.open_session() is None
        if suite is not None:
            self._set_up_again_after_rollbacks(suite)
        migrated = schema.upgrade(self.database, rebuild_empty=rebuild_empty)
        named = declared_keys(self.app)
        route_keys.remember(self.database, self.app.name, named)
        keys = sorted(named - self.store.latest().policy.permissions.keys())
        in_hosts_transaction = self.database.must_join_host()
        mode: Mode = "defer" if in_hosts_transaction else "apart"
        if keys:
            reason = "Keys named by the app's views"
            with self._change(None, reason, "setup", mode, False, None) as change:
                change.edit(partial(declared.add_keys, keys))
        if self.exposed:
            reason = "Resources exposed by the app"
            with self._change(None, reason, "setup", mode, False, None) as change:
                change.edit(partial(declared.add_resources, declared.resources_of(self.exposed)))
        if commits:
            self.database.session.commit()
        elif in_hosts_transaction and (migrated or self.store.uncommitted()):
            self.store.when_host_is_done(self.set_up_again)  # It may be rolled back.
        return migrated


def _flask_sqlalchemy_of(app: Flask) -> SQLAlchemy:
    db = app.extensions.get("sqlalchemy")
    if db is None:
        raise SetupError(
            "RBAC(app) uses the app's Flask-SQLAlchemy. Call SQLAlchemy(app) or "
            "db.init_app(app) before it."
        )
    if type(db).__module__.startswith("flask_sqlalchemy_lite"):
        raise SetupError(
            "This app uses Flask-SQLAlchemy-Lite, which rbac-admin does not support. Use "
            "Flask-SQLAlchemy, or run rbac-admin on its own and call its JSON API."
        )
    return db  # type: ignore[no-any-return]


def unpin() -> None:
    if has_request_context():
        vars(_active_request()).pop("rbac_pinned", None)
