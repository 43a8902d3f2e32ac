"""How many requests wait for a viewer. Every page shows it, so each worker remembers it."""

from datetime import datetime, timedelta

from flask import current_app

from rbac_admin.access_requests import approvers
from rbac_admin.store.audit_log import Head
from rbac_admin.store.state import PolicyState

_KEY = "rbac_admin.waiting_counts"
# Each step of a request moves the log's head. Only lapses and expiries do not.
_KEPT = timedelta(minutes=1)
_MOST_VIEWERS = 1000


def waiting_count(state: PolicyState, viewer: str) -> int:
    if not approvers.decides_anything(state, viewer):
        return 0
    known: dict[str, tuple[Head, datetime, int]] = current_app.extensions.setdefault(_KEY, {})
    found = known.get(viewer)
    if found is None or found[0] != state.head or found[1] <= state.now():
        if len(known) >= _MOST_VIEWERS:
            known.clear()
        count = len(approvers.waiting_for(state, viewer))
        found = known[viewer] = state.head, state.now() + _KEPT, count
    return found[2]
