"""Blinker signals."""

from blinker import Namespace

#: Sent by the app after each committed change, in the process that made it, with ``entry``
#: (the audit entry) and ``diff``.
policy_changed = Namespace().signal("rbac-policy-changed")
