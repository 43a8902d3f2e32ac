"""The one seam between the core and a feature. ``features/__init__.py`` lists the subclasses."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Protocol, Self

import click
from flask import Blueprint
from sqlalchemy import Connection

from rbac_admin.changes.proposal import Proposal
from rbac_admin.changes.wording import Wording
from rbac_admin.engine.records import Delta
from rbac_admin.store.audit_log import Entry
from rbac_admin.store.kinds import RecordKind
from rbac_admin.store.retention import Expired
from rbac_admin.store.state import PolicyState

if TYPE_CHECKING:
    from rbac_admin.api.endpoints import Endpoint
    from rbac_admin.changes.transaction import Transaction
    from rbac_admin.guards.check_record import CheckRecord
    from rbac_admin.installation import Installation


class MenuItem(NamedTuple):
    """A page in the side bar, shown to those whom the guard of its ``index`` view lets in."""

    #: The name of its blueprint. For an item with no label, it may be ``blueprint.view``.
    page: str
    #: Marked with ``N_``. With none, the page is not listed, and counts as part of ``beside``.
    label: str
    #: The core's page, or the line of ``pages/kit/navigation.py``, that it is a tab beside.
    beside: str
    #: With an icon it is no tab, but a line of its own below that one.
    icon: str = ""
    #: How many things wait there for a user. With this, it is listed only while some do.
    waiting: Callable[[PolicyState, str], int] | None = None


class Panel(NamedTuple):
    """A macro of the feature's, to be called at a place in one of the core's pages."""

    template: str
    macro: str
    arguments: tuple[object, ...] = ()


class TargetPage(NamedTuple):
    """Where the audit log links a target such as ``review:7``."""

    icon: str
    endpoint: str
    #: The query argument that takes the name.
    argument: str
    #: Marked with ``N_``, with the place ``number``. Only for a target that is no record.
    label: str = ""


class DeniedCheck(NamedTuple):
    key: str
    domain: object = None
    obj: object = None
    any_object: bool = False


# Of a check in the shadow: whether the user would lose or gain by our answer.
Outcome = Literal["agreed", "loses", "gains", "failed"]


class Meter(Protocol):
    """What a feature can put in ``Installation.meter``. With none there, nothing is timed."""

    def checked(
        self, state: PolicyState, key: str, answer: tuple[bool, str], seconds: float
    ) -> None: ...

    def read(self, state: PolicyState, seconds: float) -> None: ...


class Reminder(NamedTuple):
    """A notice that only the passing of time causes."""

    #: What it is given once for: anything that JSON can hold, such as ("review", 7, "ann").
    once: object
    #: When its source stops giving it.
    until: datetime
    #: Gives the ``Notice``, and is called only if it was not given before. None puts it off.
    notice: Callable[[], Any]


class Feature:
    """Each app has one instance of each feature. Every hook is optional."""

    #: The folders of the other features that it imports. ``lint-imports`` allows no others.
    requires: ClassVar[tuple[str, ...]] = ()
    #: The kinds of record that it adds to the policy.
    kinds: ClassVar[tuple[RecordKind, ...]] = ()
    #: The sentence for each kind of ``Fact`` that it logs. The log keeps them, so never drop one.
    facts: ClassVar[Mapping[str, Wording]] = {}
    #: By the kind of target.
    target_pages: ClassVar[Mapping[str, TargetPage]] = {}
    #: The English that it stores, to be shown translated: by a change's door or an event's kind.
    stock_phrases: ClassVar[Mapping[str, tuple[str, ...]]] = {}

    def __init__(self, installation: "Installation") -> None:
        self.installation = installation

    @classmethod
    def of(cls, installation: "Installation") -> Self:
        return next(feature for feature in installation.features if isinstance(feature, cls))

    # Doors. Import a door's module inside its hook, so that an app which lacks it never does.

    @property
    def enabled(self) -> bool:
        """Whether this app gets its ``start``, ``blueprints`` and ``api_routes``."""
        return True

    def start(self, url_prefix: str) -> None:
        """While ``RBAC(app)`` runs. It may add routes that are neither pages nor our JSON API."""

    def blueprints(self) -> Iterable[Blueprint]:
        """Its pages. Their endpoints begin with ``rbac.``."""
        return ()

    def api_routes(self) -> Iterable["Endpoint"]:
        return ()

    @staticmethod
    def commands() -> Iterable[click.Command]:
        """For ``rbac-admin`` and ``flask rbac``. There may be no app yet."""
        return ()

    def menu_items(self) -> Iterable[MenuItem]:
        """For the viewer of this request."""
        return ()

    def panels(self, place: str, **about: Any) -> Iterable[Panel]:
        """What to show where a core template calls ``kit.panels(place, ...)``."""
        return ()

    def search_links(self, query: str) -> Iterable[tuple[str, str]]:
        """The label and the URL of each thing of its own that this text in the search box names."""
        return ()

    def on_page_saved(self, change: "Transaction") -> None:
        """A page's form has saved a change, and has yet to redirect."""

    def user_of_token(self, token: str) -> str | None:
        """Whose API token this is, if it is one of the feature's that works."""
        return None

    # Checks and data. These run even while it is not enabled, since another worker may use it.

    def on_allowed(self, state: PolicyState, user: str | None, key: str) -> None:
        """A guard, ``ensure`` or a JSON check has allowed the key. It must be quick."""

    def on_denied(self, state: PolicyState, user: str, checks: Sequence[DeniedCheck]) -> str | None:
        """A guard or ``ensure`` refuses the user. Gives a URL at which they can ask for access."""
        return None

    def on_shadowed(
        self, key: str, outcome: Outcome, is_known: bool, record: "CheckRecord | None"
    ) -> None:
        """A check was compared with the app's own answer. ``is_known``: the catalogue has it."""

    def authorize_change(self, proposal: Proposal, actor: str) -> bool | None:
        """By what right the actor makes a change, such as one with the feature's ``draft.grounds``.

        True for a delegated right, which needs no permission and no escalation guard. False for an
        administrator's right, which the feature has checked. None leaves it to the core. Raise to
        refuse.
        """
        return None

    def check_change(self, proposal: Proposal) -> None:
        """After the core's guards. Raise to refuse, or add to its warnings. It may run twice."""

    def before_write(self, connection: Connection, proposal: Proposal) -> None:
        """In the change's transaction, under the writers' lock, before anything is written."""

    def on_rename(self, connection: Connection, entry: Entry, old_names: Mapping[str, str]) -> None:
        """Before ``on_write``, for a change that renames something or undoes another.

        ``old_names`` maps each new target, such as ``role:editor``, to the old one.
        """

    def on_write(self, connection: Connection, entry: Entry, deltas: Sequence[Delta]) -> None:
        """In the change's transaction, after its records are written."""

    def on_users_deleted(self, connection: Connection, users: Collection[str]) -> None:
        """By a change, or by the host, whose users need have no record. The ids may be reused."""

    def on_commit(self) -> None:
        """After an entry of the log is committed. It must be quick."""

    def on_set_up(self) -> None:
        """The tables are ready."""

    def on_reset(self) -> None:
        """The tables were emptied, for a host's test."""

    def verify_audit(self, connection: Connection, revision: int) -> Iterable[str]:
        """A sentence for each way in which its tables differ from what the log attests."""
        return ()

    def expired(self, before: datetime) -> Iterable[Expired]:
        """Its rows that the ``prune`` command deletes."""
        return ()

    def due_reminders(self) -> Iterable[Reminder]:
        """All that are due now, whether or not they were given before."""
        return ()
