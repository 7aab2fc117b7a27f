"""Prometheus metrics. Each scrape reads them from the database, so every web process gives the same ones."""

import logging
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from django.conf import settings
from django.db import Error
from django.db.models import Count, Max, Min
from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CollectorRegistry
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from billing.models import Import, RunPart
from firmload.health import readiness
from notifications.models import Delivery, Notice, Priority

_RECENT = timedelta(hours=1)
_NEWEST_DELIVERIES = 200_000
"""No index has the time of sending, so only this many rows are searched for the recent ones."""
_QUANTILES = (0.5, 0.95, 1)

logger = logging.getLogger(__name__)


@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        advice = "Send FIRMLOAD_METRICS_TOKEN as a bearer token.\n"
        return HttpResponse(advice, status=401, content_type="text/plain", headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    registry.register(_Gauges())
    encode, content_type = choose_encoder(request.headers.get("Accept", ""))
    return HttpResponse(encode(registry), content_type=content_type)


class _Gauges(Collector):
    def collect(self) -> Iterator[Gauge]:
        up = Gauge("firmload_up", "Whether each check of /readyz passes.", labels=["part"])
        for part, passes in readiness().items():
            up.add_metric([part], passes)
        yield up
        at = timezone.now()
        try:
            yield from [*_backlog(at), *_delays(at), *_trouble(at), _bulk_backlog()]
        except Error as error:
            logger.warning("Only firmload_up was measured, as the database failed: %s", error)


def _backlog(at: datetime) -> Iterator[Gauge]:
    waiting = Gauge("firmload_deliveries_waiting", "Deliveries that have not yet left.", labels=["priority"])
    oldest = Gauge("firmload_oldest_waiting_seconds", "Age of the oldest notice with one.", labels=["priority"])
    pending = Delivery.objects.waiting_to_leave().order_by().values("priority")
    found = {row["priority"]: row for row in pending.annotate(count=Count("pk"), since=Min("notice__created_at"))}
    for priority in Priority:
        row = found.get(priority)
        waiting.add_metric([priority.name.lower()], row["count"] if row else 0)
        oldest.add_metric([priority.name.lower()], max(0, (at - row["since"]).total_seconds()) if row else 0)
    yield from (waiting, oldest)


def _delays(at: datetime) -> Iterator[Gauge]:
    delay = Gauge(
        "firmload_notice_delay_seconds",
        "From writing a notice to its leaving for a first contact, over the last hour.",
        labels=["priority", "quantile"],
    )
    sent = Gauge("firmload_deliveries_sent", "To first contacts, in the last hour.", labels=["priority"])
    newest = Delivery.objects.aggregate(newest=Max("pk"))["newest"] or 0
    # An escalation is late by design, and would hide a real delay.
    recent = Delivery.objects.filter(pk__gt=newest - _NEWEST_DELIVERIES, sent_at__gt=at - _RECENT, is_escalation=False)
    seconds: dict[int, list[float]] = {priority: [] for priority in Priority}
    for level, left_at, written_at in recent.order_by().values_list("priority", "sent_at", "notice__created_at"):
        seconds[level].append(((left_at or at) - written_at).total_seconds())
    for priority in Priority:
        sent.add_metric([priority.name.lower()], len(seconds[priority]))
        for quantile in _QUANTILES if seconds[priority] else ():
            value = np.quantile(seconds[priority], quantile, method="inverted_cdf")
            delay.add_metric([priority.name.lower(), str(quantile)], float(value))
    yield from (delay, sent)


def _trouble(at: datetime) -> Iterator[Gauge]:
    failed = Delivery.objects.filter(status=Delivery.Status.FAILED, due_at__gt=at - _RECENT)
    yield Gauge("firmload_deliveries_failed", "Given up in the last hour.", failed.count())
    unanswered = Notice.objects.open(at).exclude(with_operator_at=None)
    yield Gauge("firmload_notices_with_operator", "Current notices that no contact has answered.", unanswered.count())


def _bulk_backlog() -> Gauge:
    jobs = Gauge("firmload_jobs_waiting", "Imports and parts of runs that are queued or under way.", labels=["kind"])
    jobs.add_metric(["import"], Import.objects.exclude(due_at=None).count())
    jobs.add_metric(["run_part"], RunPart.objects.exclude(due_at=None).count())
    return jobs
