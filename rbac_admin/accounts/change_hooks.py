"""The accounts' part in every change to the policy."""

from collections.abc import Collection
from functools import partial
from itertools import groupby, islice
from operator import itemgetter

from sqlalchemy import Connection

from rbac_admin.accounts import ceilings, credentials, first_run, review, ways_in
from rbac_admin.accounts.tables import tokens
from rbac_admin.i18n import _
from rbac_admin.installation import Installation
from rbac_admin.store.rows import batches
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

    def setters(self, actor: str) -> list[str]:
        ceiling_id = ceilings.in_use(actor)
        return ceilings.setters(self._installation, ceiling_id) if ceiling_id else []

    def suspended_by(self, before: PolicyState, after: PolicyState) -> dict[str, str]:
        each = groupby(review.suspended_by(self._installation, before, after), itemgetter(0))
        found = [next(same) for _user, same in islice(each, _MOST_NAMED + 1)]
        found, has_more = found[:_MOST_NAMED], len(found) > _MOST_NAMED
        people = [id for user, excess in found for id in (user, excess.set_by)]
        names = self._installation.people.names(before, people)
        warnings = {
            user: _(
                "%(user)s has credentials that go back to %(admin)s, who did not have %(key)s. "
                "They are suspended until someone confirms or resets them.",
                user=names.get(user, user),
                admin=names.get(excess.set_by, excess.set_by),
                key=excess.permission,
            )
            for user, excess in found
        }
        if has_more:
            # On the first, since a page may show only some.
            warnings[found[0][0]] += " " + _(
                "This suspends the credentials of more than %(number)s people, and not all of "
                "them are named.",
                number=_MOST_NAMED,
            )
        return warnings

    def end_tokens(self, connection: Connection, users: Collection[str]) -> None:
        for some in batches(users):
            connection.execute(tokens.delete().where(tokens.c.user_id.in_(some)))

    def before_write(self, connection: Connection, before: PolicyState) -> None:
        # A host may share its database with a standalone app, but not one that is in memory.
        if self._installation.standalone or not self._installation.database.has_one_connection:
            first_run.retire_if_administered(connection, before)
