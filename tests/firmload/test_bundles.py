"""A bundle replays to the cent in a database that knows nothing else."""

import io
import json
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import call_command

from billing.models import Statement
from billing.operations.entries import add_manual_line, waive
from billing.readers.series import Channel
from dr_programs.models import ProgramVersion, ReadingCycle, ReadingDate
from dr_programs.operations.calls import record_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.cycles import save_cycle
from dr_programs.operations.participations import answer_offer, excuse, record_facts
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import nominate, withdraw_supply
from dr_programs.operations.revisions import change_event, strike_event
from tests.support import world as w

pytestmark = pytest.mark.django_db


def replayed(folder):
    """Each statement's lines, by replaying its bundle; in the order of `Statement` ids."""
    out, results = io.StringIO(), io.StringIO()
    call_command(
        "export", "--month", "2025-06", "--through", "2025-08", "--format", "bundle", "--out", str(folder), stdout=out
    )
    call_command("replay", "--json", *out.getvalue().split(), stdout=results)
    found = [json.loads(line)["statements"] for line in results.getvalue().splitlines()]
    return [{code: amount for code, amount in statement["lines"].items() if Decimal(amount)} for (statement,) in found]


def stored():
    return [w.amounts(statement) for statement in Statement.objects.order_by("month", "account", "sequence")]


def test_irp_d_with_nominations_refunds_an_offer_dated_terms_and_a_reading_cycle(tmp_path):
    cycle = ReadingCycle(name="C")
    save_cycle(
        cycle, parts=[ReadingDate(month=date(2025, m, 1), read_on=date(2025, m, 27)) for m in (5, 6, 7)], **w.by()
    )
    history = w.history("2025-05", 12, credit=Decimal("13333.33"), credited_kw=3900, billing_demand_kw=4900)
    program = w.program("irp-d-schedule-op", later=[("2025-07-20", "irp-d-rider")])
    contract = w.new_terms(
        w.contract(program, history=history, multiplier="1.01", fields={"cycle": cycle}), "2025-06-11", firm_kw=1100
    )
    w.readings(
        "1001",
        "2025-05 2025-07",
        4321.7,
        [("2025-06-20 14:00", "16:00", 3000), ("2025-06-03 14:00", "15:00", 1700)],
        minutes=15,
    )
    w.readings("1001", w.period("2025-07-08 14:00", 2), 2222, minutes=5, estimated=True)
    part = w.call(program, "discretionary", "2025-06-24 14:00", 3, prices=["0.21", "0.3", "0.4"]).participations.get()
    nominate(part, hour=w.at("2025-06-24 14:00"), kw=Decimal(4000), **w.by("2025-06-24 09:00"))
    withdraw_supply(part.event, **w.by("2025-06-24 14:10"))
    offer = w.call(program, "supplemental", "2025-06-20 14:00", 2, **w.offer(contract, 2000, "0.15"))
    answer_offer(offer.participations.get(), revision=1, accept=True, **w.by("2025-06-20 09:00"))
    w.call(program, "emergency", "2025-06-03 14:00", 1)
    change_event(
        w.call(program, "emergency", "2025-07-08 15:00", 1),
        period=w.period("2025-07-08 13:30", "16:00"),
        **w.by("2025-07-08 13:45"),
    )
    w.settle(contract, "2025-06 2025-07")

    assert [len(lines) for lines in stored()] == [7, 2]
    assert replayed(tmp_path) == stored()


def test_an_issued_statement_and_its_adjustments_each_replay_after_everything_has_changed(tmp_path):
    program = w.program("elr-2016", "tax_rate = 0.003")
    contract = w.contract(program, edr_credit=True, history=w.history("2025-05", 2, credit=40000))
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", "15:00", 1050)])
    w.readings("1001", "2025-06", 333, channel=Channel.KVARH)
    w.prices("real_time", "2025-06-24 14:00", range(100, 112), minutes=5)
    event = record_event(
        Proposal(program, "emergency", w.period("2025-06-24 14:00", 1)), called_at=w.at("2025-06-24 09:00"), **w.LATER
    )
    record_facts(event.participations.get(), pjm_penalty=Decimal(150_000), **w.LATER)
    first = w.issue(w.settle(contract))

    w.prices("real_time", "2025-06-24 14:00", [900])
    waive(first.lines.get(code="credit_clawback"), amount=Decimal(5000), reason='He said "no"\\', **w.LATER)
    add_manual_line(
        contract, month=date(2025, 6, 1), title="Fee", amount=Decimal("12.34"), reason="Meter test", **w.LATER
    )
    w.issue(w.settle(contract))
    strike_event(event, reason="Wrong program", **w.LATER)
    w.issue(w.settle(contract))
    contract.settled_from = date(2025, 7, 1)
    save_contract(contract, **w.LATER)
    w.settle(contract)
    ProgramVersion.objects.update(source=ProgramVersion.objects.get().source.replace("dollars = 150", "dollars = 999"))

    assert len(stored()) == 4
    assert replayed(tmp_path) == stored()


def test_hourly_readings_an_excuse_and_the_notice_record(tmp_path):
    contract = w.contract(w.program("te-cpp"))
    w.readings("1001", "2025-06", "77.7", minutes=60)
    w.call(contract.program, "critical_peak", "2025-06-23 13:00", 6)
    excuse(
        w.call(contract.program, "critical_peak", "2025-06-24 13:00", 6).participations.get(),
        reason="Not told",
        **w.LATER,
    )
    w.settle(contract)
    assert replayed(tmp_path) == stored()
    notices = json.loads(next(tmp_path.glob("*/notices.json")).read_text("utf-8"))
    assert [notice["deliveries"][0]["to"] for notice in notices] == ["Desk (desk@1001.example)"] * 2
