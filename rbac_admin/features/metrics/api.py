"""``/metrics``, in Prometheus's text format."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate

from flask import Response
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from rbac_admin.api.endpoints import Routes
from rbac_admin.engine.keys import CHECK_RBAC
from rbac_admin.features.directory import registry
from rbac_admin.features.metrics import meter
from rbac_admin.features.metrics.counts import Key, Worker
from rbac_admin.features.metrics.feature import Metrics
from rbac_admin.features.notifications.outbox import Outbox
from rbac_admin.guards.decorators import require
from rbac_admin.installation import Installation, current
from rbac_admin.store import jobs
from rbac_admin.support import clock

_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_REPLY = {"description": "The metrics.", "content": {"text/plain": {"schema": {"type": "string"}}}}

routes = Routes()


@routes.add(
    "GET", "/metrics", require(CHECK_RBAC), reply=str, openapi={"responses": {"200": _REPLY}}
)
def metrics() -> Response:
    """Get the metrics, in Prometheus's text format."""
    return Response(generate_latest(_Scrape()), content_type=_TEXT)


class _Scrape(Collector):
    def collect(self) -> Iterator[Metric]:
        installation = current()
        yield from _of_workers(Metrics.of(installation).counts.workers())
        yield from _of_database(installation)


def _of_workers(workers: list[Worker]) -> Iterator[Metric]:
    totals = defaultdict[Key, float](float)
    for worker in workers:
        for key, value in worker.values.items():
            totals[key] += value
    checks = CounterMetricFamily(
        meter.CHECKS,
        "Checks by guards, ensure and the API.",
        labels=("allowed", "permission", "reason"),
    )
    for (name, *labels), value in sorted(totals.items()):
        if name == meter.CHECKS:
            checks.add_metric(labels, value)
    yield checks
    yield _histogram(meter.CHECK_TIME, "Time to decide a check.", totals)
    yield _histogram(meter.READ_TIME, "Time for a request to get the current policy.", totals)
    yield CounterMetricFamily(meter.FAILURES, "Database faults.", totals[meter.FAILURES,])
    revisions = GaugeMetricFamily(
        meter.REVISION, "The revision that each worker last used.", labels=("worker",)
    )
    for worker in workers:
        if worker.is_alive and (revision := worker.values.get((meter.REVISION,))):
            revisions.add_metric([worker.number], revision)
    yield revisions


def _histogram(name: str, description: str, totals: Mapping[Key, float]) -> Metric:
    at_most = accumulate(totals[name, bucket] for bucket in meter.BUCKETS)
    buckets = list(zip(meter.BUCKETS, at_most, strict=True))
    return HistogramMetricFamily(name, description, buckets, totals[name, meter.SUM])


def _of_database(installation: Installation) -> Iterator[Metric]:
    database = installation.database
    yield GaugeMetricFamily(
        "rbac_revision", "The policy's revision.", installation.snapshot().revision
    )
    ages = GaugeMetricFamily(
        "rbac_sync_age_seconds", "Time since the last good sync.", labels=("directory",)
    )
    for directory, link in registry.links(installation).items():
        last = jobs.latest(database, link.sync.job_kind(), succeeded=True)
        age = (clock.now() - last.updated).total_seconds() if last else math.inf
        ages.add_metric([directory.name], age)
    yield ages
    yield GaugeMetricFamily(
        "rbac_notices_waiting", "Notices that are yet to be sent.", Outbox(database).waiting()
    )
