"""IRP-D, ELR and CPP at the edges of their rules, each figure worked out from the tariff."""

import pytest

from tests.support import world as w
from tests.support.cases import D, day, event, findings, lines, meter, play, prices, refused

pytestmark = pytest.mark.django_db

PLANT = {"voltage": "primary", "firm_kw": 1000, "interruptible_kw": 5000}
BILLED = {**PLANT, "billing": [{"month": "2025-06", "billing_demand_kw": 5000}]}
OFFER = {"requested_kw": 2000, "price": D("0.15")}


def nomination(name, hour, kw, made_at):
    return {"id": name, "account": "1", "hour": w.at(hour), "kw": kw, "made_at": w.at(made_at)}


def test_repeating_a_nomination_does_not_earn_it_the_later_deadline_of_a_designated_source(tmp_path):
    nominations = [
        nomination("in-time", "2025-06-24 14:00", 2000, "2025-06-24 12:55"),
        nomination("again", "2025-06-24 14:00", 2000, "2025-06-24 13:00"),
    ]
    call = event("e", "discretionary", "2025-06-24 14:00", 3, replacement_prices=[D("0.2")], nominations=nominations)
    assert refused(play(tmp_path, "irp-d-schedule-op", PLANT, [call])) == {"again": ["nomination_deadline"]}


def test_an_offer_that_nobody_takes_overlaps_nothing_and_settles_nothing(tmp_path):
    declined = [{"id": "no", "account": "1", "answer": "decline", "made_at": w.at("2025-06-23 15:00")}]
    events = [
        event("declined", "supplemental", "2025-06-24 14:00", 2, accounts=["1"], answers=declined, **OFFER),
        event("everyone", "discretionary", "2025-06-24 15:00", 3, called="2025-06-24 08:00"),
        event("unwanted", "supplemental", "2025-06-24 16:00", 2, called="2025-06-24 09:00", accounts=[], **OFFER),
        event("off-hour", "supplemental", "2025-06-25 16:30", 2, accounts=[], **OFFER),
        event("taken", "supplemental", "2025-06-24 17:00", 2, called="2025-06-24 10:00", accounts=["1"], **OFFER),
    ]
    result = play(tmp_path, "irp-d-schedule-op", {**BILLED, "meters": [meter("2025-06", 1000)]}, events, "2025-06")
    assert refused(result) == {"off-hour": ["clock_hour"], "taken": ["overlap"]}
    # (9.80 − 6.38) × 4,000 kW
    assert lines(result) == [{"demand_credit": "-13680.00"}]


@pytest.mark.parametrize(
    ("start", "hours", "expected"),
    [("2025-06-24 11:00", 5, ["no_baseline"]), ("2025-06-24 11:30", 5, {"demand_credit": "-13680.00"})],
)
def test_an_emergency_over_a_whole_supplemental_event_holds_it_only_if_no_base_is_left(
    tmp_path, start, hours, expected
):
    events = [
        event("s", "supplemental", "2025-06-24 14:00", 2, accounts=["1"], **OFFER),
        event("e", "emergency", start, hours),
    ]
    result = play(tmp_path, "irp-d-schedule-op", {**BILLED, "meters": [meter("2025-06", 1000)]}, events, "2025-06")
    assert lines(result) == [expected]


def test_an_emergency_that_is_over_before_its_call_is_left_for_review(tmp_path):
    late = event("e", "emergency", "2025-06-24 14:00", 1, called="2025-06-24 15:00")
    result = play(tmp_path, "irp-d-rider", BILLED, [late], "2025-06")
    assert result["decisions"] == {"e": []}
    assert (lines(result), findings(result)) == ([{"demand_credit": "-32840.00"}], [["not_judged"]])


def test_a_buy_through_across_a_months_end_is_billed_in_the_first_and_sets_no_peak_in_the_second(tmp_path):
    nominations = [nomination("n", "2025-07-01 00:00", 7000, "2025-06-30 12:00")]
    call = event(
        "e", "discretionary", "2025-06-30 22:00", 3, replacement_prices=[D("0.2")] * 3, nominations=nominations
    )
    load = meter("2025-06 2025-07", 4000, [("2025-06-30 22:00", 2, 1000), ("2025-07-01 00:00", 1, 8000)])
    result = play(tmp_path, "irp-d-schedule-op", {**PLANT, "meters": [load]}, [call], "2025-06 2025-07")
    # 3.42 × 3,000 kW; 7,000 kWh × $0.20
    assert lines(result) == [
        {"demand_credit": "-10260.00", "replacement_energy": "1400.00"},
        {"demand_credit": "-10260.00"},
    ]


def test_an_emergency_over_the_autumn_change_pays_for_five_hours(tmp_path):
    plant = {"voltage": "transmission", "firm_kw": 1000, "max_curtailable_kw": 5000, "meters": [meter("2025-11", 1100)]}
    call = event("e", "emergency", "2025-11-02 00:00", "2025-11-02 04:00")
    result = play(tmp_path, "elr-2018", plant, [call], "2025-11", price_file=prices("total_lmp_rt", "2025-11", 100))
    # 500 kWh × $0.10 × 3 / 0.9974
    assert lines(result) == [
        {"admin_charge": "150.00", "program_credit": "-500.00", "credit_forfeit": "500.00", "ece_charge": "150.39"}
    ]


def test_a_household_whose_service_starts_after_the_enrolment_season_is_billed_with_a_warning(tmp_path):
    home = {"starts_on": day("2025-05-17"), "meters": [meter("2025-05", 3, minutes=60)]}
    result = play(tmp_path, "aep-cpp", home, months="2025-05")
    # $4.52 × 15/31; of 1,080 kWh, 800 × 5.23835¢ and 280 × 0.57028¢
    assert lines(result) == [{"customer_charge": "2.19", "energy_first_block": "41.91", "energy_second_block": "1.60"}]
    assert any("enrolled on April 1, 2025" in warning for warning in result["warnings"])
