"""ECS. The plant's typical demand is 5,000 kW and its firm load 1,000 kW."""

from datetime import date

import pytest

from billing.models import StatementLine
from dr_programs.library import shipped_tariffs
from dr_programs.models import Event
from dr_programs.tariffs.parsing import parse_tariff
from firmload.replay.format import BadCase
from tests.support.cases import D, assert_bundle_replays, day, event, findings, lines, meter, play, refused

pytestmark = pytest.mark.django_db


def plant(spells=None, limit=4, months="2025-06", **keys):
    meters = [] if spells is None else [meter(months, 5000, spells)]
    options = [{"kind": "emergency", "limit_hours": limit}]
    return {"typical_kw": 5000, "firm_kw": 1000, "options": options, "meters": meters, **keys}


def emergency(name, start, end, **keys):
    return event(name, "emergency", start, end, price=D("0.40"), **keys)


def trial(name, start, **keys):
    return event(name, "test", start, 1, **{"announced_month": start[:7], **keys})


def test_the_credit_is_on_the_highest_half_hour_and_is_paid_by_check(tmp_path):
    load = [("2025-06-24 14:00", 3, 600), ("2025-06-24 15:00", "15:30", 1000)]
    result = play(tmp_path, "ecs", plant(load), [emergency("e", "2025-06-24 14:00", 3)], "2025-06")
    # (5,000 − 1,000) kW × 3 h × $0.40. Exactly firm load is no failure.
    assert (lines(result), findings(result)) == ([{"curtailment_credit": "-4800.00"}], [[]])
    line = StatementLine.objects.get()
    assert (line.check_due_on, line.ledger_account) == (date(2025, 7, 30), "555")


@pytest.mark.parametrize(
    ("hours", "limit", "credit"),
    [(1, 4, "-3200.00"), (2, 4, "-3200.00"), (4, 4, "-6400.00"), (6, 4, "-6400.00"), (6, 8, "-9600.00")],
)
def test_credited_hours_run_from_two_to_the_chosen_limit(tmp_path, hours, limit, credit):
    # 4,000 kW × $0.40 is $1,600 an hour. The plant resumes at its limit, which is no failure.
    load = [("2025-06-24 12:00", min(hours, limit), 1000)]
    result = play(tmp_path, "ecs", plant(load, limit), [emergency("e", "2025-06-24 12:00", hours)], "2025-06")
    assert (lines(result), findings(result)) == ([{"curtailment_credit": credit}], [[]])


def test_an_event_with_no_whole_half_hour_earns_its_two_hours_on_the_higher_one_that_it_touches(tmp_path):
    load = [("2025-06-24 14:00", "14:30", 1000), ("2025-06-24 14:30", "15:00", 2000)]
    result = play(tmp_path, "ecs", plant(load), [emergency("e", "2025-06-24 14:10", "14:50")], "2025-06")
    # 3,000 kW × 2 h × $0.40. The half hour had time outside the event, so it is no failure.
    assert (lines(result), findings(result)) == ([{"curtailment_credit": "-2400.00"}], [["not_judged"]])


def test_the_obligation_begins_thirty_minutes_after_the_call(tmp_path):
    call = emergency("e", "2025-06-24 14:00", 3, called="2025-06-24 14:00")
    result = play(tmp_path, "ecs", plant([("2025-06-24 14:30", "17:00", 1000)]), [call], "2025-06")
    # 4,000 kW × 2.5 h × $0.40.
    assert (lines(result), findings(result)) == ([{"curtailment_credit": "-4000.00"}], [[]])


def test_kva_billing_needs_the_power_factor_and_a_load_already_down_earns_nothing(tmp_path):
    load, figures = [("2025-06-24 14:00", 2, 1000)], [{"month": "2025-06", "power_factor": D("0.9")}]
    contracts = [plant(load, kva_billed=True, billing=figures), plant(load, kva_billed=True), plant(load)]
    result = play(tmp_path, "ecs", contracts, [emergency("e", "2025-06-24 14:00", 2, already_down=["3"])], "2025-06")
    # 4,000 kW × 2 h × 0.9 × $0.40.
    assert lines(result) == [{"curtailment_credit": "-2880.00"}, ["missing_billing_figures"], {}]
    assert result["statements"][2]["findings"] == ["already_down"]
    assert_bundle_replays(tmp_path, "2025-06")


@pytest.mark.parametrize(("earlier", "expected"), [("2024-06-24", ["may_discontinue"]), ("2024-06-23", [])])
def test_a_failure_costs_nothing_but_two_in_twelve_months_allow_removal(tmp_path, earlier, expected):
    history = [{"month": "2024-06", "failed_at": event("", "", f"{earlier} 14:00", 1)["start"]}]
    contract = plant([("2025-06-24 14:00", 2, 1001)], history=history)
    result = play(tmp_path, "ecs", contract, [emergency("e", "2025-06-24 14:00", 2)], "2025-06")
    # (5,000 − 1,001) kW × 2 h × $0.40.
    assert lines(result) == [{"curtailment_credit": "-3199.20"}]
    assert findings(result) == [["failed_to_interrupt", *expected]]


def test_emergencies_keep_to_the_seasons(tmp_path):
    inside = ["2025-03-15 22:00", "2025-05-15 00:00", "2025-09-15 22:00", "2025-11-15 00:00", "2025-12-31 23:00"]
    outside = ["2026-03-15 23:00", "2026-05-14 23:00", "2026-09-16 00:00", "2026-11-14 12:00"]
    result = play(tmp_path, "ecs", plant(), [emergency(start, start, 2) for start in inside + outside])
    assert refused(result) == {start: ["season"] for start in outside}


def test_each_contract_has_its_own_fifty_hours(tmp_path):
    # Six events of 8 hours use 48 hours of the first contract, and 24 of the second, whose limit is 4.
    events = [emergency(f"june {n}", f"2025-06-{n:02} 12:00", 8) for n in range(2, 8)]
    events += [
        emergency("51st hour", "2025-07-01 12:00", 3, accounts=["1", "2"]),
        emergency("50th hour", "2025-07-02 12:00", 2, accounts=["1", "2"]),
        emergency("whoever is left", "2025-07-03 12:00", 2),
        emergency("next season", "2025-11-20 12:00", 8, accounts=["1"]),
    ]
    assert refused(play(tmp_path, "ecs", [plant(limit=8), plant()], events)) == {"51st hour": ["hours_per_season"]}
    left = Event.objects.get(starts_at__date="2025-07-03").participations
    assert [each.contract.customer.account for each in left.all()] == ["2"]


def test_a_second_test_needs_a_failure_that_had_happened_when_it_was_called(tmp_path):
    contract = plant([("2025-10-07 14:00", 1, 1001)], months="2025-10")
    events = [trial("first", "2025-10-07 14:00"), trial("second", "2025-10-14 14:00", called="2025-10-07 09:00")]
    assert refused(play(tmp_path, "ecs", contract, events, "2025-10")) == {"second": ["events_per_contract"]}


@pytest.mark.parametrize(("kw", "expected"), [(1000, ["second", "third"]), (1001, ["third"])])
def test_one_unpaid_test_and_another_after_a_failure(tmp_path, kw, expected):
    contract = plant([("2025-10-07 14:00", 1, kw), ("2025-10-14 14:00", 1, 900)], months="2025-10")
    events = [trial(name, f"2025-10-{n:02} 14:00") for name, n in (("first", 7), ("second", 14), ("third", 21))]
    result = play(tmp_path, "ecs", contract, events, "2025-10")
    assert (refused(result), lines(result)) == ({name: ["events_per_contract"] for name in expected}, [{}])


def test_a_test_keeps_to_its_announced_month(tmp_path):
    events = [
        event("unannounced", "test", "2025-09-23 14:00", 1),
        trial("other", "2025-10-07 14:00", announced_month="2025-11"),
    ]
    assert refused(play(tmp_path, "ecs", plant(), events)) == {
        name: ["announced_month"] for name in ("unannounced", "other")
    }


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"firm_kw": 4001}, "typical demand less firm load is 999 kW"),
        ({"options": []}, "Add an event option"),
        ({"options": [{"kind": "emergency", "limit_hours": 2}]}, "a limit of 4 or 8 hours"),
        ({"terms": [{"effective_on": day("2025-06-01"), "typical_kw": 5000, "firm_kw": 900}]}, "only on May 15"),
    ],
)
def test_ineligible_terms(tmp_path, changes, words):
    with pytest.raises(BadCase, match=words):
        play(tmp_path, "ecs", plant(**changes))


def test_exactly_a_megawatt_is_eligible_and_terms_change_with_a_season(tmp_path):
    later = [{"effective_on": day("2025-05-15"), "typical_kw": 5000, "firm_kw": 900}]
    assert (
        refused(play(tmp_path, "ecs", plant(firm_kw=4000, terms=later), [emergency("e", "2025-06-24 14:00", 2)])) == {}
    )


@pytest.mark.parametrize(("given", "earliest"), [("2025-04-15", "2025-05-15"), ("2025-04-16", "2025-11-15")])
def test_changes_need_thirty_days_before_a_season(given, earliest):
    for period in parse_tariff(shipped_tariffs()["ecs"]).changes.values():
        assert period.earliest(day(given), day("2024-01-01")) == day(earliest)


def test_an_emergency_must_quote_its_price(tmp_path):
    with pytest.raises(BadCase, match="need a price"):
        play(tmp_path, "ecs", plant(), [event("e", "emergency", "2025-06-24 14:00", 2)])
