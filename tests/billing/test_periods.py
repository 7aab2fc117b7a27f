"""Real billing periods, and critical-peak energy in them."""

from datetime import date

import pytest

from billing.models import BillingFigures, Settlement
from billing.operations.entries import save_figures
from dr_programs.models import ReadingCycle, ReadingDate
from dr_programs.operations.cycles import save_cycle
from dr_programs.operations.participations import answer_offer
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db


def cycle(*days):
    row = ReadingCycle(name="Cycle 11")
    dates = [date.fromisoformat(day) for day in days]
    save_cycle(row, parts=[ReadingDate(month=day.replace(day=1), read_on=day) for day in dates], **w.by())
    return {"cycle": row}


def test_a_contract_that_starts_mid_month_is_prorated_in_dollars_and_needs_only_its_own_days():
    contract = w.contract(w.program("elr-2016"), starts_on="2025-06-21")
    w.readings("1001", w.period("2025-06-21 00:00", "2025-07-01 00:00"), 4000)
    statement = w.settle(contract)
    assert w.amounts(statement) == {"admin_charge": "50.00", "program_credit": "-5000.00"}  # 10/30 of $150 and $15,000
    assert (statement.starts_on, statement.lines.get(code="program_credit").quantity) == (date(2025, 6, 21), 3000)


def test_a_refund_takes_a_part_months_credit_as_it_was_billed():
    contract = w.contract(w.program(), starts_on="2025-06-16")
    w.readings("1001", "2025-06 2025-07", 5000, [("2025-07-15 14:00", "15:00", 2000)])
    w.call(contract.program, "emergency", "2025-07-15 14:00", 1)
    # June gave $16,420 on 4,000 kW, so $4.105 on each of 1,000 kW.
    assert w.amounts(w.settle(contract, "2025-06 2025-07"))["discount_refund"] == "4105.00"


def test_terms_that_change_mid_month_give_one_line_rounded_once():
    contract = w.new_terms(w.contract(w.program(), settled_from="2025-07"), "2025-07-11", firm_kw=2000)
    w.readings("1001", "2025-07", 5000)
    # $8.21 × (4,000 × 10 + 3,000 × 21) / 31 = 27,278.387
    assert [str(line.amount) for line in w.settle(contract, "2025-07").lines.all()] == ["-27278.39"]


def test_a_tariff_version_that_changes_mid_month_is_prorated():
    contract = w.contract(w.program("irp-d-schedule-op", later=[("2025-06-16", "irp-d-rider")]))
    w.readings("1001", "2025-06", 5000)
    assert w.amounts(w.settle(contract)) == {"demand_credit": "-23260.00"}  # 4,000 kW × ($3.42 + $8.21) / 2


def test_an_energy_block_is_not_prorated_when_a_contract_ends():
    contract = w.contract(w.program("aep-cpp"), settled_from="2025-10", fields={"ends_on": date(2025, 10, 10)})
    w.readings("1001", "2025-10", 4, minutes=60)
    # 960 kWh: 800 × 5.23835¢ and 160 × 0.57028¢; 10/31 of $4.52.
    assert w.amounts(w.settle(contract, "2025-10")) == {
        "customer_charge": "1.46",
        "energy_first_block": "41.91",
        "energy_second_block": "0.91",
    }
    assert w.settle(contract, "2025-11") is None


def test_a_reading_cycle_across_two_seasons_prices_each_hour_by_its_own():
    contract = w.contract(w.program("aep-cpp"), fields=cycle("2025-09-29", "2025-10-03"))
    w.readings("1001", "2025-09 2025-10", 10, minutes=60)
    statement = w.settle(contract, "2025-10")
    # Two summer weekdays: 120 kWh high, 160 medium, 200 low. Two winter days: 480 kWh in the first block.
    assert w.amounts(statement) == {
        "customer_charge": "4.52",
        "energy_high": "7.77",
        "energy_medium": "7.51",
        "energy_low": "7.07",
        "energy_first_block": "25.14",
    }
    assert (statement.starts_on, statement.ends_on) == (date(2025, 9, 29), date(2025, 10, 2))


def test_a_cycle_without_its_dates_holds_the_month():
    contract = w.contract(w.program("te-cpp"), fields=cycle("2025-06-16"))
    assert w.codes(w.settle(contract).holds) == ["missing_reading_dates"]


def test_reading_dates_must_be_in_order():
    with pytest.raises(Refusal, match="2025-07 must come after the one for 2025-06"):
        save_cycle(
            ReadingCycle(name="Bad"),
            parts=[
                ReadingDate(month=date(2025, 6, 1), read_on=date(2025, 7, 5)),
                ReadingDate(month=date(2025, 7, 1), read_on=date(2025, 7, 2)),
            ],
            **w.by(),
        )


def test_a_check_goes_by_the_calendar_month_whatever_the_reading_dates():
    contract = w.contract(
        w.program("irp-d-schedule-op"), settled_from="2025-07", fields=cycle("2025-06-16", "2025-07-16")
    )
    w.readings("1001", "2025-06 2025-07", 5000, [("2025-06-24 14:00", "16:00", 3000)])
    event = w.call(contract.program, "supplemental", "2025-06-24 14:00", 2, **w.offer(contract, 2000, "0.1"))
    answer_offer(event.participations.get(), revision=1, accept=True, **w.by("2025-06-24 09:00"))
    assert w.settle(contract, "2025-07").lines.get(code="supplemental_credit").check_due_on == date(2025, 7, 30)


def test_critical_peak_energy_belongs_to_the_month_in_which_it_is_used():
    contract = w.contract(w.program("aep-cpp"), starts_on="2025-01-01")
    w.readings("1001", "2025-09 2025-10", 10, minutes=60)
    w.call(contract.program, "critical_peak", "2025-09-30 22:00", 3, called="2025-09-29 12:00")
    assert w.amounts(w.settle(contract, "2025-09"))["energy_critical_peak"] == "11.48"  # 20 kWh × 57.382¢
    assert w.amounts(w.settle(contract, "2025-10"))["energy_critical_peak"] == "5.50"  # 10 kWh × 54.96329¢


@pytest.mark.parametrize(("month", "hours"), [("2025-03", 743), ("2025-11", 721)])
def test_every_hour_of_a_clock_change_month_is_priced_once(month, hours):
    contract = w.contract(w.program("te-cpp"), settled_from=month)
    w.readings("1001", month, 100, minutes=15)
    assert sum(line.quantity for line in w.settle(contract, month).lines.filter(unit="kWh")) == 100 * hours


@pytest.mark.parametrize(("overrides", "charge"), [("", "159.38"), ("critical_peak_adds_capacity = false", "152.40")])
def test_the_critical_peak_price_adds_capacity_unless_the_utility_says_otherwise(overrides, charge):
    contract = w.contract(w.program("te-cpp", overrides))
    w.readings("1001", "2025-06", 100)
    w.call(contract.program, "critical_peak", "2025-06-24 13:00", 6)
    assert w.amounts(w.settle(contract))["energy_critical_peak"] == charge  # 600 kWh × (25.4¢ + 1.1625¢)


class TestBillProtection:
    def household(self, otherwise, **fields):
        history = w.history("2025-11", 11, energy_charges=50)
        contract = w.contract(
            w.program("aep-cpp"), starts_on="2025-01-01", settled_from="2025-12", history=history, fields=fields
        )
        w.readings("1001", "2025-12 2026-02", 1, minutes=60)  # December's 744 kWh cost $38.97.
        for month in range(1, 13) if otherwise else ():
            save_figures(
                BillingFigures(contract=contract, month=date(2025, month, 1), otherwise_applicable=otherwise), **w.LATER
            )
        w.settle(contract, "2025-12 2026-02")
        lines = {s.month.month: s.statements.get() for s in Settlement.objects.all()}
        return {month: w.codes(s.holds) or w.amounts(s).get("bill_protection_credit") for month, s in lines.items()}

    def test_the_thirteenth_month_alone_returns_the_first_years_excess(self):
        assert self.household(45) == {12: None, 1: "-48.97", 2: None}  # 11 × $50 + $38.97 − 12 × $45

    def test_a_year_that_cost_less_returns_nothing(self):
        assert self.household(60) == {12: None, 1: None, 2: None}

    def test_it_waits_for_the_billing_systems_figures(self):
        assert self.household(None) == {12: None, 1: ["missing_billing_figures"], 2: None}

    def test_a_customer_that_leaves_after_exactly_a_year_gets_it_on_the_last_statement(self):
        assert self.household(45, ends_on=date(2025, 12, 31)) == {12: "-48.97"}
