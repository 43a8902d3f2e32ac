"""The accounts' part in every change to the policy."""

from functools import partial
from itertools import islice

from sqlalchemy import Connection

from rbac_admin.accounts import credentials, first_run, review, ways_in
from rbac_admin.i18n import _
from rbac_admin.installation import Installation
from rbac_admin.store.sign_ins import SignIns
from rbac_admin.store.state import PolicyState

# Each may need an earlier revision to be read.
_MOST_NAMED = 50


def install(installation: Installation) -> None:
    installation.store.write_hooks.append(credentials.keep_in_step)
    installation.store.sign_ins = _Accounts(installation)
    if installation.standalone:
        installation.store.can_sign_in = partial(ways_in.who_can_sign_in, installation)


class _Accounts(SignIns):
    def __init__(self, installation: Installation) -> None:
        self._installation = installation

    def check_caller(self, state: PolicyState, actor: str) -> None:
        credentials.check_caller(self._installation, state, actor)

    def suspended_by(self, before: PolicyState, after: PolicyState) -> dict[str, str]:
        found = review.suspended_by(self._installation, before, after)
        return {
            user: _(
                "%(user)s has credentials that go back to %(admin)s, who did not have %(key)s. "
                "They are suspended until someone confirms or resets them.",
                user=user,
                admin=excess.set_by,
                key=excess.permission,
            )
            for user, excess in islice(found, _MOST_NAMED)
        }

    def before_write(self, connection: Connection, before: PolicyState) -> None:
        # A host may share its database with a standalone app, but not one that is in memory.
        if self._installation.standalone or not self._installation.database.has_one_connection:
            first_run.retire_if_administered(connection, before)
