"""One Celery worker against two, on PostgreSQL and a Redis of its own: the times, and that the results are the same."""

import os
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from redis import ConnectionError as RedisIsDown
from redis import Redis

from benchmarks import notices, settlement
from benchmarks.mail_server import HOST, free_port, mail_server
from benchmarks.report import Report
from benchmarks.sites import Bench, Site
from benchmarks.utility import call_critical_peak, prepare_month
from billing.models import Statement
from billing.queries.runs import progress
from firmload.processes import commands
from notifications.models import Delivery

_MOST_SECONDS = 600


def run(bench: Bench, report: Report) -> None:
    contracts = bench.size(max(settlement.CONTRACTS, notices.EMAILS))
    report.heading(f"One worker against two: {contracts:,} statements, and as many emails")
    statements, emails = [], []
    for workers in (1, 2):
        with bench.site() as site, _redis(bench) as redis, mail_server() as server:
            site = site.using(REDIS_URL=f"redis://{HOST}:{redis}/0", EMAIL_URL=server.url)
            site.call(prepare_month, contracts)
            with _workers(site, "bulk", workers, redis):
                settling = site.call(_settle)
            with _workers(site, "notices", workers, redis):
                sending = site.call(_send)
            statements.append(site.call(_digests))
            emails.append(Counter(arrival.address for arrival in server.take()))
        report.line(f"  With {workers}: {settling:.2f} s to settle, {sending:.2f} s to send")
    report.check("The same statements", holds=statements[0] == statements[1] and len(statements[0]) == contracts)
    report.check(
        "One email to each address", holds=emails[0] == emails[1] and emails[0].total() == len(emails[0]) == contracts
    )


@contextmanager
def _running(command: list[str], variables: dict[str, str]) -> Iterator[None]:
    with subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def _redis(bench: Bench) -> Iterator[int]:
    port = free_port()
    with _running(["redis-server", "--bind", HOST, "--port", str(port), "--save", "", "--dir", str(bench.folder)], {}):
        yield port


@contextmanager
def _workers(site: Site, queue: str, count: int, redis: int) -> Iterator[None]:
    """Started as `firmload serve` starts them, and waiting for work."""
    with ExitStack() as running:
        for _ in range(count):
            running.enter_context(_running(commands(HOST, 0)[queue], site.variables))
        _wait_for(lambda: _listeners(redis) == count)
        yield


def _listeners(port: int) -> int:
    with Redis(HOST, port) as redis:
        try:
            return sum(client["cmd"] == "brpop" for client in redis.client_list())
        except RedisIsDown:
            return 0


def _wait_for(is_done: Callable[[], bool]) -> float:
    """Returns the seconds that it took."""
    began = time.monotonic()
    while not is_done():
        if time.monotonic() > began + _MOST_SECONDS:
            raise TimeoutError(f"The workers were not done in {_MOST_SECONDS} seconds.")
        time.sleep(0.1)
    return time.monotonic() - began


def _settle() -> float:
    started = settlement.start()
    return _wait_for(lambda: progress(started).is_finished)


def _send() -> float:
    call_critical_peak()
    return _wait_for(lambda: not Delivery.objects.filter(status=Delivery.Status.PENDING).exists())


def _digests() -> dict[str, str]:
    """A digest covers a statement's inputs, findings, lines and workings."""
    return dict(Statement.objects.filter(status=Statement.Status.DRAFT).values_list("account", "digest"))
