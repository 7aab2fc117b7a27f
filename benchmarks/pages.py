"""The console and the API at 100,000 contracts, against the same pages at 1,000."""

from dataclasses import dataclass
from functools import cache

from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from benchmarks import loads, settlement
from benchmarks.copies import multiply
from benchmarks.report import Report
from benchmarks.sites import Bench
from benchmarks.timing import Timing, timed, typical
from benchmarks.utility import BY, call_critical_peak, prepare_month
from billing.models import Statement
from dr_programs.models import Contract, Event

_ORIGINALS, _FEW, _MANY = 100, 1000, 100_000
_VIEWS_A_ROUND = 3
_LISTS = {
    "dr_programs": ["contract", "customer", "meter", "event", "program", "logentry"],
    "notifications": ["notice"],
    "billing": ["statement", "import"],
}
_RESOURCES = ["contracts", "customers", "meters", "events", "participations", "notices", "statements"]


@dataclass(frozen=True)
class View:
    timing: Timing
    queries: int


def run(bench: Bench, report: Report) -> None:
    contracts = max(_FEW, bench.size(_MANY))
    report.heading(f"Pages at {contracts:,} contracts, against {_FEW:,}")
    with bench.site() as one, bench.site() as other, one.process() as small, other.process() as large:
        for prepared in [small.submit(_prepare, _FEW), large.submit(_prepare, contracts)]:
            prepared.result()
        for name in small.submit(_paths).result():
            turns = [
                [process.submit(_view, name).result() for process in (small, large)]
                for _ in range(1 + _VIEWS_A_ROUND * bench.rounds)
            ]
            # The first turn loads the templates.
            few, many = (typical(view.timing for view in views) for views in zip(*turns[1:], strict=True))
            before, after = (view.queries for view in turns[-1])
            report.target(
                f"{name:<30}{few.wall * 1000:6.0f} →{many.wall * 1000:6.0f} ms, {many.wall / few.wall:5.1f}× "
                f"({many.cpu / few.cpu:5.1f}× by CPU), {before:3} →{after:3} queries",
                is_met=many.wall <= 2 * few.wall and before == after,
            )


def _prepare(contracts: int) -> None:
    """Each contract has a draft statement, two past events, and a notice of a coming one."""
    prepare_month(_ORIGINALS)
    settlement.settle()
    call_critical_peak()
    multiply(contracts // _ORIGINALS)


@cache
def _paths() -> dict[str, str]:
    contract, event, statement = (
        Contract.objects.earliest("pk"),
        Event.objects.latest("pk"),
        Statement.objects.earliest("pk"),
    )
    lists = {model: reverse(f"admin:{app}_{model}_changelist") for app, models in _LISTS.items() for model in models}
    # No other customer has this one's number in it, so a search finds the same at either size.
    wanted = Contract.objects.latest("pk").customer.account
    searches = {"account": wanted, "part": wanted[1:]}
    month = f"?month={loads.MONTH:%Y-%m}"
    return {
        "home": reverse("admin:index"),
        **{f"list: {model}": path for model, path in lists.items()},
        **{
            f"search: {model} by {how}": f"{lists[model]}?q={text}"
            for model in ("contract", "statement", "notice")
            for how, text in searches.items()
        },
        "one contract": reverse("admin:dr_programs_contract_change", args=[contract.pk]),
        "one event": reverse("admin:dr_programs_event_change", args=[event.pk]),
        "one statement": reverse("admin:billing_statement_change", args=[statement.pk]),
        "call an event": reverse("admin:choose_event"),
        "month end": reverse("admin:month_end") + month,
        "coverage": reverse("admin:coverage") + month,
        "API: overview": "/api/v1/overview/now/",
        "API: month end": f"/api/v1/month-end/{month}",
        **{f"API: {resource}": f"/api/v1/{resource}/" for resource in _RESOURCES},
    }


@cache
def _browser() -> Client:
    client = Client(SERVER_NAME="localhost")
    client.force_login(User.objects.create_superuser(BY), settings.AUTHENTICATION_BACKENDS[-1])
    return client


def _view(name: str) -> View:
    browser, path = _browser(), _paths()[name]

    def fetch() -> None:
        if (status := browser.get(path, follow=True).status_code) != 200:
            raise RuntimeError(f"{path} answered {status}.")

    with CaptureQueriesContext(connection) as queries:
        return View(timed(fetch), len(queries))
