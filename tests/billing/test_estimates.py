from datetime import date
from decimal import Decimal

import pytest

from billing.operations.estimates import correct_reading, estimate_gap
from billing.operations.imports import reverse
from billing.operations.issuing import approve_estimate, issue_statements
from billing.queries.meters import coverage, reading_history
from billing.readers.series import Channel
from dr_programs.models import Meter
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

TUESDAY = w.period("2025-06-24 00:00", 24)


@pytest.fixture
def contract():
    return w.contract(w.program())


def estimate(method, period=TUESDAY, reason="An outage", actor=w.LATER):
    return estimate_gap(Meter.objects.get(), channel=Channel.KWH, period=period, method=method, reason=reason, **actor)


def correct(start, kwh):
    value = Decimal(kwh)
    return correct_reading(
        Meter.objects.get(), channel=Channel.KWH, start=w.at(start), value=value, reason="Read again", **w.LATER
    )


def counting(start, end):
    """Each interval's kWh, with an E if it is estimated."""
    history = reading_history(Meter.objects.get(), "kwh", w.period(start, end))
    return [f"{v.value}{'E' * v.is_estimated}" for versions in history.values() for v in versions if v.counts]


def test_interpolation_runs_in_a_straight_line_and_fills_only_the_gap(contract):
    w.readings("1001", "2025-06", 200, [("2025-06-24 14:00", "15:30", None), ("2025-06-24 15:30", "16:00", 1000)])
    record = estimate("interpolation")
    assert counting("2025-06-24 13:30", "16:00") == ["100", "200E", "300E", "400E", "500"]
    assert record.name == "An estimate by interpolation for 1001, Tue Jun 24, 2025 14:00–15:30 EDT"


def test_interpolation_takes_four_hours_and_no_more(contract):
    w.readings("1001", "2025-06", 200, [("2025-06-24 08:00", "12:00", None), ("2025-06-25 08:00", "12:30", None)])
    assert estimate("interpolation").tally.startswith("8 values")
    with pytest.raises(Refusal, match="up to 4 hours"):
        estimate("interpolation", w.period("2025-06-25 08:00", 1))
    with pytest.raises(Refusal, match="both sides"):
        estimate("interpolation", w.period("2025-07-01 00:00", 1))


def test_like_days_pass_over_weekends_and_event_days(contract):
    # Monday had an event. The nearest others are Wednesday, Thursday and Friday: (100 + 200 + 600) / 3 kWh.
    levels = {22: 9000, 23: 9000, 24: None, 25: 200, 26: 400, 27: 1200}
    w.readings("1001", "2025-06", 9000, [(f"2025-06-{day} 14:00", "14:30", kw) for day, kw in levels.items()])
    w.call(contract.program, "emergency", "2025-06-23 09:00", 1)
    estimate("like_days")
    assert counting("2025-06-24 14:00", "14:30") == ["300E"]


def test_like_days_keep_the_time_on_the_clock_across_a_change(contract):
    peaks = [(f"2025-03-{day:02} 14:00", "14:30", 600) for day in (5, 6, 7)]
    w.readings("1001", w.period("2025-03-05 00:00", "2025-03-10 14:00"), 100, peaks)
    estimate("like_days", w.period("2025-03-10 14:00", 1))
    assert counting("2025-03-10 14:00", "15:00") == ["300E", "50E"]


def test_an_estimate_needs_three_like_days_a_gap_a_reason_and_time_that_has_passed(contract):
    w.readings("1001", w.period("2025-06-23 00:00", 72), 200, [("2025-06-24 14:00", "14:30", None)])
    with pytest.raises(Refusal, match="on 2 like days"):
        estimate("like_days")
    with pytest.raises(Refusal, match="No reading is missing"):
        estimate("like_days", w.period("2025-06-23 00:00", 24))
    with pytest.raises(Refusal, match="reason"):
        estimate("interpolation", reason=" ")
    with pytest.raises(Refusal, match="time that has passed"):
        estimate("interpolation", actor=w.by("2025-06-24 12:00"))


def test_the_interval_under_way_is_not_estimated(contract):
    w.readings("1001", w.period("2025-06-01 00:00", "2025-06-24 14:00"), 200)
    estimate("like_days", w.period("2025-06-24 14:00", "14:40"), actor=w.by("2025-06-24 14:40"))
    assert counting("2025-06-24 14:00", "15:00") == ["100E"]


def test_an_estimate_can_be_reversed_and_a_reading_of_the_same_value_replaces_it(contract):
    w.readings("1001", "2025-06", 200, [("2025-06-24 14:00", "14:30", None)])
    reverse(estimate("interpolation"), reason="Too soon", **w.LATER)
    assert counting("2025-06-24 14:00", "14:30") == []
    estimate("interpolation")
    w.readings("1001", "2025-06", 200)
    assert counting("2025-06-24 14:00", "14:30") == ["100"]


def test_a_penalty_on_an_estimate_is_issued_only_once_approved(contract):
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", "17:00", 1500), ("2025-06-24 15:00", "15:30", None)])
    w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
    assert w.settle(contract).status == "held"
    estimate("interpolation")
    statement = w.settle(contract)
    # 500 kW above firm load × 3 h × 2 × $0.20
    assert w.amounts(statement)["failure_penalty"] == "600.00"
    assert "estimated_readings" in w.codes(statement.findings)
    assert "rests on estimated readings" in issue_statements([statement.pk], **w.LATER).problems[0]
    approve_estimate(statement, reason="The plant's log agrees", **w.LATER)
    assert w.issue(statement).status == "issued"


def test_an_estimate_without_a_penalty_is_marked_and_needs_no_approval(contract):
    w.readings("1001", "2025-06", 5000, [("2025-06-24 15:00", "15:30", None)])
    estimate("like_days")
    assert "estimated_readings" in w.codes(w.issue(w.settle(contract)).findings)


def test_a_correction_replaces_one_reading(contract):
    w.readings("1001", "2025-06", 200)
    correct("2025-06-24 14:00", "12.345678")
    assert counting("2025-06-24 14:00", "15:00") == ["12.345678", "100"]


@pytest.mark.parametrize(
    ("start", "kwh", "words"),
    [
        ("2025-06-24 14:00", "100", "already has"),
        ("2025-06-24 14:10", "1", "No interval"),
        ("2025-06-24 14:00", "1e30", "below 10,000,000"),
        ("2027-06-24 14:00", "1", "not begun"),
    ],
)
def test_a_correction_that_makes_no_sense_is_refused(contract, start, kwh, words):
    w.readings("1001", "2025-06", 200)
    with pytest.raises(Refusal, match=words):
        correct(start, kwh)


def test_a_correction_keeps_the_length_of_its_own_hour(contract):
    w.readings("1001", "2025-06", 200, minutes=15)
    w.readings("1001", w.period("2025-06-24 14:00", 1), 200, minutes=30)
    correct("2025-06-24 14:00", "7")
    assert counting("2025-06-24 14:00", "15:00") == ["7", "100"]


def test_coverage_counts_gaps_spikes_and_estimates_by_local_day(contract):
    spells = [("2025-11-03 23:00", 1, None), ("2025-11-04 14:00", "14:30", 501), ("2025-11-05 14:00", "14:30", 500)]
    w.readings("1001", w.period("2025-11-02 00:00", "2025-12-01 00:00"), 200, spells)
    w.readings("1001", w.period("2025-11-06 00:00", 1), 200, estimated=True)
    meter = Meter.objects.get()
    days = coverage([meter], "kwh", date(2025, 11, 1))[meter]
    assert [(day.state, day.half_hours, day.missing, day.spikes, day.estimated) for day in days[:6]] == [
        ("empty", 48, 48, 0, 0),
        ("complete", 50, 0, 0, 0),
        ("gaps", 48, 2, 0, 0),
        ("spikes", 48, 0, 1, 0),
        ("complete", 48, 0, 0, 0),
        ("estimated", 48, 0, 0, 2),
    ]
