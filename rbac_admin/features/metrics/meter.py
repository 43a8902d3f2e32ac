"""What is counted while checks are made."""

from bisect import bisect_left

from flask import Flask

from rbac_admin.engine.keys import CHECK_RBAC
from rbac_admin.features.metrics.counts import SharedCounts
from rbac_admin.store.faults import database_failed
from rbac_admin.store.state import PolicyState

CHECKS, FAILURES, REVISION = "rbac_checks", "rbac_database_failures", "rbac_worker_revision"
CHECK_TIME, READ_TIME = "rbac_check_duration_seconds", "rbac_policy_read_duration_seconds"
BOUNDS = (0.00001, 0.0001, 0.0005, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5)
BUCKETS = (*(f"{bound:.5f}".rstrip("0") for bound in BOUNDS), "+Inf")
SUM = "sum"
# For every key outside the catalogue, since a caller can invent any number. No key looks like it.
OTHER_KEY = "other"


class CheckMeter:
    def __init__(self, app: Flask, counts: SharedCounts) -> None:
        self._add = counts.add
        database_failed.connect(self._failed, app)

    def checked(
        self, state: PolicyState, key: str, answer: tuple[bool, str], seconds: float
    ) -> None:
        allowed, reason = answer
        # That is a service being let in to ask. Counting it would double every question.
        if allowed and key == CHECK_RBAC:
            return
        label = key if key in state.policy.permissions else OTHER_KEY
        self._add(
            ((CHECKS, "true" if allowed else "false", label, reason), 1),
            ((CHECK_TIME, BUCKETS[bisect_left(BOUNDS, seconds)]), 1),
            ((CHECK_TIME, SUM), seconds),
        )

    def read(self, state: PolicyState, seconds: float) -> None:
        bucket = BUCKETS[bisect_left(BOUNDS, seconds)]
        self._add(((READ_TIME, bucket), 1), ((READ_TIME, SUM), seconds))
        self._add(((REVISION,), state.revision), replace=True)

    def _failed(self, _app: Flask) -> None:
        self._add(((FAILURES,), 1))
