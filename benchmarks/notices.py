"""One event's emails, against a bare `smtplib` loop; and an emergency that is called in the middle of them."""

import smtplib
import time
from concurrent.futures import ThreadPoolExecutor

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from benchmarks.mail_server import HOST, Arrival, mail_server
from benchmarks.report import Report
from benchmarks.sites import Bench
from benchmarks.timing import Timing, timed, typical
from benchmarks.utility import BY, call_critical_peak, enrol, load_the_broker
from dr_programs.calendars.periods import HOUR, MINUTE, Period, ceiling
from dr_programs.models import Program
from dr_programs.operations.calls import call_event
from dr_programs.operations.proposals import Proposal
from firmload.processes import NOTICE_THREADS
from notifications.models import Attempt
from notifications.operations.sending import send_due

EMAILS = 10_000

_PLANTS = 10
_SENDER = "firmload@localhost"
_MOST_SECONDS = 600


def run(bench: Bench, report: Report) -> None:
    emails = bench.size(EMAILS)
    report.heading(f"Send one event's {emails:,} emails")
    rounds = []
    with mail_server() as server:
        for _ in range(bench.rounds):
            with bench.site() as site:
                site = site.using(EMAIL_URL=server.url)
                site.call(_enrol, emails)
                calling = site.call(_call)
                with site.meanwhile(_call_an_emergency, after_emails=emails // 2) as emergency:
                    ours = site.call(_send)
                arrivals = server.take()
                bare = site.call(_replay, server.port, arrivals)
                server.take()
            rounds.append((calling, ours, bare))
            _report_order(report, arrivals, emails, *emergency.result())
    calling, ours, bare = map(typical, zip(*rounds, strict=True))
    report.timing("Firmload, storing the call and its notices", calling)
    report.timing("Firmload, sending", ours)
    report.timing("smtplib, given the finished bytes", bare)
    report.ratio("Against smtplib", ours, bare, at_most=2)


def _report_order(report: Report, arrivals: list[Arrival], emails: int, began: float, called: float) -> None:
    addresses = {arrival.address for arrival in arrivals}
    report.check("Each address got one email", holds=len(arrivals) == len(addresses) == emails + _PLANTS)
    urgent = [arrival.at for arrival in arrivals if "irp-d" in arrival.address]
    waiting = [arrival.at for arrival in arrivals if "te-cpp" in arrival.address and arrival.at > called]
    ahead = sum(at < max(urgent) for at in waiting)
    report.target(
        f"An emergency took {called - began:.2f} s to call, and had all left {max(urgent) - called:.2f} s later, "
        f"ahead of {len(waiting) - ahead:,} of the {len(waiting):,} waiting",
        is_met=ahead < len(waiting) / 2,
    )


def _enrol(emails: int) -> None:
    enrol("te-cpp", range(emails))
    enrol("irp-d-rider", range(emails, emails + _PLANTS), firm_kw=1000, interruptible_kw=5000)


def _call() -> Timing:
    load_the_broker()
    return timed(call_critical_peak)


def _send() -> Timing:
    """In as many threads as the worker has."""

    def send() -> None:
        while send_due(timezone.now):
            pass

    def work() -> None:
        with ThreadPoolExecutor(NOTICE_THREADS) as threads:
            for each in [threads.submit(send) for _ in range(NOTICE_THREADS)]:
                each.result()

    # The first link loads every view, which a running worker has done long before.
    reverse("notice", args=["token"])
    return timed(work)


def _call_an_emergency(*, after_emails: int) -> tuple[float, float]:
    """When the call began, and when it had been stored."""
    program, deadline = Program.objects.get(name="irp-d-rider"), time.monotonic() + _MOST_SECONDS
    while not Attempt.objects.filter(pk__gte=after_emails).exists():
        if time.monotonic() > deadline:
            raise TimeoutError("The emails are not being sent.")
        time.sleep(0.05)
    moments, now = [time.time()], timezone.now()
    with transaction.atomic():
        transaction.on_commit(lambda: moments.append(time.time()))
        call_event(Proposal(program, "emergency", Period.of(ceiling(now, MINUTE), 2 * HOUR)), at=now, by=BY)
    return moments[0], moments[1]


def _replay(port: int, arrivals: list[Arrival]) -> Timing:
    def work() -> None:
        with smtplib.SMTP(HOST, port, "localhost") as smtp:
            for arrival in arrivals:
                smtp.sendmail(_SENDER, arrival.address, arrival.content)

    return timed(work)
