from datetime import timedelta

import pytest
import time_machine
from celery import Celery
from django.db import OperationalError, connection
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from billing.operations.runs import start_settling
from dr_programs.models import Contract
from firmload import health
from firmload.celery import _configuration
from firmload.models import Heartbeat
from notifications.models import Delivery
from tests.support import world as w

pytestmark = pytest.mark.django_db

ALL_WELL = {"database": True, "broker": True, "notices": True, "bulk": True, "scheduler": True}
TOKEN = "a token for Prometheus"


def beat(**seconds_ago):
    for part, seconds in seconds_ago.items():
        Heartbeat.objects.update_or_create(part=part, defaults={"at": timezone.now() - timedelta(seconds=seconds)})


def readiness(client):
    response = client.get("/readyz")
    return response.status_code, response.json()


def scrape(client, settings):
    settings.METRICS_TOKEN = TOKEN
    text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    return {
        (sample.name.removeprefix("firmload_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def database_down(*query):
    raise OperationalError("connection refused")


@time_machine.travel("2025-06-24 12:00Z", tick=False)
def test_it_is_ready_only_while_both_workers_and_the_scheduler_have_been_heard_from(client):
    assert readiness(client) == (503, ALL_WELL | {"notices": False, "bulk": False, "scheduler": False})
    beat(notices=0, bulk=44, scheduler=45)
    assert readiness(client) == (503, ALL_WELL | {"scheduler": False})
    beat(scheduler=0)
    # More checks than the broker's pool has connections.
    assert [readiness(client) for _ in range(20)] == [(200, ALL_WELL)] * 20


def test_it_is_not_ready_while_redis_is_down(client, settings, redis_server, monkeypatch):

    settings.REDIS_URL = redis_server.url
    monkeypatch.setattr(health, "app", Celery(set_as_current=False, changes=_configuration()))
    assert readiness(client)[1]["broker"] is True
    redis_server.stop()
    assert readiness(client)[1]["broker"] is False
    redis_server.start()
    assert readiness(client)[1]["broker"] is True


def test_with_the_database_down_each_probe_says_so_and_gives_no_detail(client, settings):
    with connection.execute_wrapper(database_down):
        assert readiness(client) == (503, dict.fromkeys(ALL_WELL, False) | {"broker": True})
        assert client.get("/healthz").status_code == 503
        assert scrape(client, settings) == {("up", part): part == "broker" for part in ALL_WELL}


def test_metrics_are_absent_until_a_token_is_set_and_then_need_it(client, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = TOKEN
    assert client.get("/metrics").status_code == 401
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 401


def test_metrics_give_the_backlog_and_the_delay_of_notices(client, settings):
    program = w.program("elr-2016")
    for account in "123456":
        w.contract(program, account)
    w.call(program, "emergency", "2025-06-24 14:00", 2, called="2025-06-24 11:00", told=False)
    called, ids = w.at("2025-06-24 11:00"), list(Delivery.objects.values_list("pk", flat=True))
    for pk, seconds in zip(ids, (2, 4, 30), strict=False):
        Delivery.objects.filter(pk=pk).update(status="sent", sent_at=called + timedelta(seconds=seconds))
    Delivery.objects.filter(pk=ids[3]).update(status="failed", due_at=called)
    june = called.date().replace(day=1)
    start_settling(Contract.objects.all(), first=june, last=june, **w.LATER)

    with time_machine.travel(called + timedelta(seconds=90), tick=False):
        now = scrape(client, settings)
    assert (now["deliveries_waiting", "emergency"], now["oldest_waiting_seconds", "emergency"]) == (2, 90)
    assert (now["deliveries_waiting", "bulk"], now["oldest_waiting_seconds", "bulk"]) == (0, 0)
    assert [now["notice_delay_seconds", "emergency", quantile] for quantile in ("0.5", "0.95", "1")] == [4, 30, 30]
    assert (now["deliveries_sent", "emergency"], now["deliveries_failed",]) == (3, 1)
    assert (now["jobs_waiting", "run_part"], now["jobs_waiting", "import"]) == (1, 0)

    with time_machine.travel(called + timedelta(hours=2), tick=False):
        later = scrape(client, settings)
    assert (later["deliveries_sent", "emergency"], later["deliveries_failed",]) == (0, 0)
    assert ("notice_delay_seconds", "emergency", "1") not in later
