"""Blinker signals."""

from blinker import Namespace

_signals = Namespace()

#: Sent by the app after each committed change, in the process that made it, with ``entry``
#: (the audit entry) and ``diff``. An entry that changes no record does not send it.
policy_changed = _signals.signal("rbac-policy-changed")

#: Sent by the app for each denial by a guard, ``ensure`` or a JSON check, before the reply, with
#: ``denial``: the fields of its log record, as a dict.
check_denied = _signals.signal("rbac-check-denied")

#: Sent by the app for each notice, such as of access that is about to expire, with ``notice``: the
#: webhook's body as a dict, and its ``id``. It comes from the outbox, in an app context, in the
#: thread or command that delivers. Connecting a receiver turns notices on.
notice_issued = _signals.signal("rbac-notice-issued")
