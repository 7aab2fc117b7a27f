"""Firm load is 1,000 kW at transmission voltage, so the gross-up is 1 / 0.9974. Curtailable load is 4,000 kW."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import BillingFigures
from billing.operations.entries import save_figures
from billing.operations.removal import remove_contract
from billing.readers.series import Channel
from dr_programs.operations.participations import excuse, record_facts
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

MONTHLY = {"admin_charge": "150.00", "program_credit": "-20000.00"}
HOUR = ("2025-06-24 14:00", "15:00")


def emergency(load, *, tariff="elr-2016", overrides="", price="997.4", **terms):
    contract = w.contract(
        w.program(tariff, overrides), voltage="transmission", history=w.history("2025-05", 12, credit=20000), **terms
    )
    w.readings("1001", "2025-06", 5000, [(*HOUR, load)])
    if price:
        w.prices("real_time", HOUR[0], [price])
    return contract, w.call(contract.program, "emergency", *HOUR).participations.get()


def test_load_at_exactly_110_percent_forfeits_the_credit_without_clawback():
    # 100 kWh × $0.9974 × 3 / 0.9974
    assert w.amounts(w.settle(emergency(1100)[0])) == MONTHLY | {"ece_charge": "300.00", "credit_forfeit": "20000.00"}


def test_kva_of_exactly_110_percent_is_not_tipped_over_by_its_root():
    contract, _ = emergency(880)
    w.readings("1001", "2025-06", 660, channel=Channel.KVARH)  # 880, 660, 1,100
    statement = w.settle(contract)
    assert w.amounts(statement) == MONTHLY | {"ece_charge": "300.00", "credit_forfeit": "20000.00"}
    assert "kva_unavailable" not in w.codes(statement.findings)


def test_a_gap_in_a_reactive_channel_is_not_taken_for_no_kvar():
    contract, _ = emergency(900)
    w.readings("1001", "2025-06", 100, [(*HOUR, None)], channel=Channel.KVARH)
    assert "lacks kVArh readings" in w.settle(contract).holds[0]["message"]


def test_one_run_names_all_that_is_missing():
    contract = w.contract(w.program("elr-2016"), settled_from="2025-05")
    w.readings("1001", "2025-06", 5000, [("2025-06-03 13:00", "13:30", None)])
    w.call(contract.program, "emergency", *HOUR)
    assert w.codes(w.settle(contract).holds) == ["earlier_period_held", "missing_prices", "missing_readings"]


def test_a_gap_outside_the_peak_hours_holds_nothing_until_the_minimum_bill_needs_the_months_energy():
    contract = w.contract(w.program("elr-2016"))
    w.readings("1001", "2025-06", 5000, [("2025-06-03 11:30", "12:00", None)])
    assert w.amounts(w.settle(contract)) == MONTHLY
    save_figures(BillingFigures(contract=contract, month=date(2025, 6, 1), other_charges=0), **w.LATER)
    assert w.codes(w.settle(contract).holds) == ["missing_readings"]


def test_the_minimum_bill_takes_back_at_most_the_program_credit():
    contract = w.contract(w.program("elr-2016"), edr_credit=True)
    w.readings("1001", "2025-06", 5000)
    save_figures(BillingFigures(contract=contract, month=date(2025, 6, 1), other_charges=0), **w.LATER)
    assert w.amounts(w.settle(contract))["minimum_bill_adjustment"] == "20000.00"


def test_five_minute_prices_are_averaged_exactly_and_an_incomplete_hour_has_no_price():
    contract, _ = emergency(1100, price=None)
    w.prices("real_time", HOUR[0], [100] * 11, minutes=5)
    assert w.codes(w.settle(contract).holds) == ["missing_prices"]
    w.prices("real_time", "2025-06-24 14:55", [1100], minutes=5)
    assert w.amounts(w.settle(contract))["ece_charge"] == "55.14"  # 100 kWh × $2.2/12 × 3 / 0.9974 = 55.143


@pytest.mark.parametrize(("overrides", "charge"), [("", None), ("negative_price_is_zero = false", "-30.00")])
def test_a_negative_price_counts_as_zero_unless_the_utility_says_otherwise(overrides, charge):
    assert w.amounts(w.settle(emergency(1100, overrides=overrides, price="-99.74")[0])).get("ece_charge") == charge


@pytest.mark.parametrize(("overrides", "forfeit"), [("", "20000.00"), ("forfeit_includes_edr = true", "40000.00")])
def test_the_edr_credit_is_not_forfeited_unless_the_utility_says_otherwise(overrides, forfeit):
    assert w.amounts(w.settle(emergency(1100, overrides=overrides, edr_credit=True)[0]))["credit_forfeit"] == forfeit


@pytest.mark.parametrize(("tariff", "topup"), [("elr-2015", None), ("elr-2016", "40000.00")])
def test_pjms_penalty_is_a_floor_from_2016(tariff, topup):
    contract, part = emergency(1101, tariff=tariff)
    record_facts(part, pjm_penalty=Decimal(300_000), **w.LATER)
    # $20,000 is forfeited and 12 × $20,000 clawed back.
    assert w.amounts(w.settle(contract)).get("pjm_penalty_topup") == topup


def test_an_excused_customer_keeps_its_credits_and_needs_no_price():
    contract, part = emergency(4000, price=None)
    excuse(part, reason="A fault on our line.", **w.LATER)
    assert w.amounts(w.settle(contract)) == MONTHLY


def test_buy_through_takes_the_winter_generation_charge_in_september():
    contract = w.contract(w.program("elr-2015", "wholesale_price = 40"), settled_from="2025-09", voltage="transmission")
    w.readings("1001", "2025-09", 5000)
    w.prices("day_ahead", "2025-09-02 14:00", ["157.921"])
    w.call(contract.program, "ebt", "2025-09-02 14:00", 1)
    # 4,000 kWh × (15.7921 − 1.9043 − 3.9138)¢ / 0.9974
    assert w.amounts(w.settle(contract, "2025-09"))["ebt_charge"] == "400.00"


@pytest.mark.parametrize(("load", "may"), [(1100, False), (1101, True)])
def test_only_a_failure_above_110_percent_allows_removal(load, may):
    contract, _ = emergency(load)
    w.settle(contract)
    removal = {"effective_on": date(2025, 8, 1), **w.by("2025-07-10 09:00")}
    if may:
        remove_contract(contract, **removal)
        contract.refresh_from_db()
        assert contract.ends_on == date(2025, 7, 31)
    else:
        with pytest.raises(Refusal, match="No settled failure"):
            remove_contract(contract, **removal)
