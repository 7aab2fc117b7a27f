"""EPCS. Typical demand is 5,000 kW, firm load 1,000 kW, and the real-time price $200/MWh unless stated."""

import pytest

from firmload.replay.format import BadCase
from tests.support.cases import D, answer, assert_bundle_replays, event, findings, lines, meter, play, prices, refused

pytestmark = pytest.mark.django_db

START = "2025-06-24 14:00"


def plant(spells=(), *, kinds=("day_ahead", "same_day"), **option):
    options = [
        {"kind": kind, "limit_hours": 4, "most_days": 10, "minimum_price": D("0.02"), **option} for kind in kinds
    ]
    return {"typical_kw": 5000, "firm_kw": 1000, "options": options, "meters": [meter("2025-06", 5000, spells)]}


def offer(name, start, end, kind="day_ahead", **keys):
    return event(name, kind, start, end, accounts=["1"], **keys)


def june(folder, contract, events, spells=(), **keys):
    return play(
        folder, "epcs", contract, events, "2025-06", price_file=prices("total_lmp_rt", "2025-06", 200, spells), **keys
    )


@pytest.mark.parametrize(
    ("market", "minimum", "credit"),
    # 4,000 kW × 2 h is 8,000 kWh: at 80% of $0.20, at the minimum price, and at the floor of 3.5¢.
    [(200, "0.10", "-1280.00"), (100, "0.10", "-800.00"), (40, "0.02", "-280.00"), (-50, "0.02", "-280.00")],
)
def test_the_rate_is_the_greatest_of_three(tmp_path, market, minimum, credit):
    contract = plant([(START, 2, 1000)], minimum_price=D(minimum))
    result = june(tmp_path, contract, [offer("e", START, 2)], [(START, 2, market)])
    assert (lines(result), findings(result)) == ([{"curtailment_credit": credit}], [[]])


def test_a_short_event_is_credited_for_two_hours_at_its_average(tmp_path):
    contract = plant([(START, 1.5, 1000), (START, 0.5, 0)])
    result = june(tmp_path, contract, [offer("e", START, 1.5)], [("2025-06-24 15:00", 1, 500)])
    # (2,500 + 2,000) kWh × $0.16 + 2,000 kWh × $0.40 = $1,520 in 1.5 hours; × 2 / 1.5.
    assert lines(result) == [{"curtailment_credit": "-2026.67"}]


def test_a_long_event_binds_only_up_to_the_limit(tmp_path):
    result = june(tmp_path, plant([(START, 2, 1000)], limit_hours=2), [offer("e", START, 6)])
    assert (lines(result), findings(result)) == ([{"curtailment_credit": "-1280.00"}], [[]])


@pytest.mark.parametrize(("as_filed", "charge"), [(True, "240.00"), (False, "80.00")])
def test_noncompliance_takes_each_hours_highest_half_hour(tmp_path, as_filed, charge):
    contract = plant([(START, 3, 1000), ("2025-06-24 15:00", 0.5, 1500), ("2025-06-24 15:30", 0.5, 1200)])
    result = june(tmp_path, contract, [offer("e", START, 3)], parameters={"noncompliance_times_event_hours": as_filed})
    # Credit: (4 × 4,000 + 3,500 + 3,800) kW × 0.5 h × $0.16. Charge: 500 kW × 3 h, or 1 h, × $0.16.
    assert lines(result) == [{"curtailment_credit": "-1864.00", "noncompliance_charge": charge}]
    assert findings(result) == [["failed_to_interrupt"]]


def test_a_missing_price_holds_the_statement(tmp_path):
    assert lines(june(tmp_path, plant([(START, 2, 1000)]), [offer("e", START, 2)], [(START, 1, None)])) == [
        ["missing_prices"]
    ]


@pytest.mark.parametrize(
    ("kind", "called", "in_time", "late"),
    [
        ("day_ahead", "2025-06-23 16:00", "2025-06-23 16:45", "2025-06-23 16:46"),
        ("same_day", "2025-06-24 14:00", "2025-06-24 14:15", "2025-06-24 14:16"),
    ],
)
def test_an_answer_has_45_or_15_minutes(tmp_path, kind, called, in_time, late):
    answers = [answer("in time", "accept", in_time), answer("late", "accept", late, "2")]
    call = event("e", kind, START, 3, called=called, accounts=["1", "2"], answers=answers)
    result = june(tmp_path, [plant([(START, 3, 1000)])] * 2, [call])
    assert refused(result) == {"late": ["offer_closed"]}
    # $640 an hour. Called at the start, the plant has an hour to respond.
    assert lines(result) == [{"curtailment_credit": "-1920.00" if kind == "day_ahead" else "-1280.00"}, {}]
    assert findings(result) == [[], ["failed_to_interrupt"]]


@pytest.mark.parametrize(("first", "expected"), [("2025-06-01", ["may_discontinue"]), ("2025-05-31", [])])
def test_silence_and_refusal_cost_nothing_but_three_in_a_season_allow_removal(tmp_path, first, expected):
    events = [
        offer("silent", f"{first} 14:00", 2, silent=["1"]),
        offer("declined", "2025-06-10 14:00", 2, answers=[answer("no", "decline", "2025-06-09 14:10")]),
        offer("silent again", START, 2, silent=["1"]),
    ]
    result = play(tmp_path, "epcs", plant(), events, "2025-05 2025-06")
    assert (lines(result), findings(result)[1]) == ([{}, {}], ["failed_to_interrupt", *expected])
    assert_bundle_replays(tmp_path, "2025-06")


def test_each_kind_has_its_own_days_in_a_season(tmp_path):
    events = [
        offer("first day", "2025-06-10 08:00", 2, silent=["1"]),
        offer("first day again", "2025-06-10 14:00", 2),
        offer("second day", "2025-07-10 14:00", 2),
        offer("third day", "2025-08-31 14:00", 2),
        offer("other kind", "2025-08-30 14:00", 2, "same_day"),
        offer("autumn", "2025-09-01 14:00", 2),
        offer("not a day ahead", "2025-09-03 14:00", 2, called="2025-09-03 00:00"),
    ]
    result = play(tmp_path, "epcs", plant(most_days=2), events)
    assert refused(result) == {"third day": ["days_per_season"], "not a day ahead": ["notice"]}


def test_a_kind_that_the_contract_did_not_choose_cannot_go_to_it(tmp_path):
    with pytest.raises(BadCase, match="has no contract for Same-day curtailment events"):
        play(tmp_path, "epcs", plant(kinds=["day_ahead"]), [offer("e", START, 2, "same_day")])
