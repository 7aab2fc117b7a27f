"""Writes a case folder from short descriptions, and replays it. Times are New York's."""

import io
import json
from datetime import date, timedelta
from decimal import Decimal

import tomli_w
from django.core.management import call_command

from billing.models import Statement
from dr_programs.calendars.months import add_months, parse_month
from dr_programs.calendars.periods import HOUR, Period
from firmload.replay.player import replay
from firmload.replay.results import as_json
from tests.support import world as w

D, day = Decimal, date.fromisoformat


def _span(months):
    first, last = (parse_month(each) for each in (months.split()[0], months.split()[-1]))
    return Period(w.at(f"{first} 00:00"), w.at(f"{add_months(last, 1)} 00:00"))


def _levels(months, usual, spells, step):
    spells = [(w.period(start, end), level) for start, end, level in reversed(spells)]
    for start in _span(months).whole(step):
        if (level := next((level for when, level in spells if start in when), usual)) is not None:
            yield start, D(str(level))


def meter(months, kw, spells=(), *, minutes=30, **keys):
    """A flat load, but for `spells` of (start, end, kW). A kW of None is a gap."""
    rows = (f"{t.isoformat()},{kw * minutes / 60}" for t, kw in _levels(months, kw, spells, timedelta(minutes=minutes)))
    return {"text": "\n".join(["interval_start,kwh", *rows]), **keys}


def prices(column, months, per_mwh, spells=()):
    rows = (
        f"{t.isoformat()},{(t + HOUR).isoformat()},N,{price}" for t, price in _levels(months, per_mwh, spells, HOUR)
    )
    return "\n".join([f"interval_start,interval_end,pnode_name,{column}", *rows])


def event(name, kind, start, end, *, called=None, **keys):
    """Called 24 hours ahead, unless told when."""
    when = w.period(start, end)
    called_at = w.at(called) if called else when.start - 24 * HOUR
    return {"id": name, "kind": kind, "start": when.start, "end": when.end, "called_at": called_at, **keys}


def answer(name, what, made_at, account="1"):
    return {"id": name, "account": account, "answer": what, "made_at": w.at(made_at)}


def play(folder, tariff, contracts, events=(), months="", *, parameters=None, price_file=None):
    """A contract's account is its position, from 1. Returns what `firmload replay --json` would print."""
    contracts = [
        {"account": str(n), "starts_on": day("2024-01-01"), **each}
        for n, each in enumerate(contracts if isinstance(contracts, list) else [contracts], 1)
    ]
    for contract in contracts:
        contract["meters"] = [dict(each) for each in contract.get("meters", ())]
        for n, each in enumerate(contract["meters"]):
            each["file"] = f"{contract['account']}-{n}.csv"
            (folder / each["file"]).write_text(each.pop("text"))
    program = {"tariff": tariff, "parameters": parameters or {}}
    if price_file:
        (folder / "prices.csv").write_text(price_file)
        program["prices"] = ["prices.csv"]
    case = {"months": months.split(), "program": program, "contracts": contracts, "events": list(events)}
    (folder / "case.toml").write_text(tomli_w.dumps(case))
    return as_json(replay(folder))


def refused(result):
    return {name: codes for name, codes in result["decisions"].items() if codes}


def lines(result):
    """For each statement, its dollars by code without zeros; or its holds."""
    return [
        each.get("held") or {code: amount for code, amount in each["lines"].items() if D(amount)}
        for each in result["statements"]
    ]


def findings(result):
    return [each["findings"] for each in result["statements"]]


def assert_bundle_replays(folder, month):
    """The month's statements, exported and replayed in a database that knows nothing else, come out the same."""
    out, results = io.StringIO(), io.StringIO()
    call_command("export", "--month", month, "--format", "bundle", "--out", str(folder / "bundles"), stdout=out)
    bundles = out.getvalue().split()
    call_command("replay", "--json", *bundles, stdout=results)
    assert len(bundles) == Statement.objects.filter(month=parse_month(month)).exclude(status="held").count() > 0
    for bundle, line in zip(bundles, results.getvalue().splitlines(), strict=True):
        expected = json.loads((folder / bundle / "expected.json").read_text())
        assert json.loads(line)["statements"] == expected["statements"]
