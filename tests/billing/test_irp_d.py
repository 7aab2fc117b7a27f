"""Firm load is 1,000 kW and interruptible load 5,000 kW. The plant runs at 5,000 kW, so 4,000 kW is credited."""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import BillingFigures
from billing.operations.entries import save_figures
from dr_programs.models import ContractMeter, Meter, OpeningMonth
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.participations import answer_offer, excuse, record_facts
from dr_programs.operations.replacement import nominate, offer_prices, withdraw_supply
from tests.support import world as w

pytestmark = pytest.mark.django_db

CREDIT = {"demand_credit": "-32840.00"}  # 4,000 kW × $8.21
YEAR = {"last": "2025-05", "months": 12, "credit": 32840, "credited_kw": 4000, "billing_demand_kw": 5000}


def discretionary(overrides="", *, load, bought=0, prices=("0.2", "0.2", "0.2")):
    contract = w.contract(w.program("irp-d-rider", overrides))
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", "17:00", load)])
    part = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=prices).participations.get()
    for hour in (14, 15, 16) if bought else ():
        nominate(part, hour=w.at(f"2025-06-24 {hour}:00"), kw=Decimal(bought), **w.by("2025-06-24 09:00"))
    return contract, part


def test_load_at_exactly_firm_complies_and_the_statement_says_so():
    statement = w.settle(discretionary(load=1000)[0])
    assert w.amounts(statement) == CREDIT
    assert statement.outcomes[0]["summary"] == "Highest half hour 1,000 kW, against firm load of 1,000 kW."


def test_load_above_the_nomination_pays_twice_the_price():
    # 2,000 kW × 3 h × $0.20 is bought; 500 kW × 3 h × 2 × $0.20 is not.
    statement = w.settle(discretionary(load=3500, bought=2000)[0])
    assert w.amounts(statement) == CREDIT | {"replacement_energy": "1200.00", "failure_penalty": "600.00"}
    assert statement.lines.get(code="replacement_energy").quantity == 6000


def test_a_utility_may_charge_only_the_cost_of_load_above_the_nomination():
    # 2,500 kW × 3 h × $0.20
    statement = w.settle(discretionary('above_nomination = "cost"', load=3500, bought=2000)[0])
    assert w.amounts(statement) == CREDIT | {"replacement_energy": "1500.00"}
    assert "failed_to_interrupt" not in w.codes(statement.findings)


def test_unused_energy_earns_two_and_a_half_cents_unless_it_made_the_system_unstable():
    contract, part = discretionary(load=2000, bought=2000)
    assert w.amounts(w.settle(contract))["unused_replacement_credit"] == "-75.00"  # 1,000 kW × 3 h × $0.025
    record_facts(part, caused_instability=True, **w.LATER)
    assert "unused_replacement_credit" not in w.amounts(w.settle(contract))


def test_after_the_supply_is_withdrawn_the_same_load_is_a_failure():
    contract, part = discretionary(load=3000, bought=2000)
    withdraw_supply(part.event, **w.by("2025-06-24 15:10"))
    # 14:00–15:30 is bought: 2,000 × 1.5 × $0.20. 15:30–17:00 is not: 2,000 × 1.5 × $0.40.
    assert w.amounts(w.settle(contract)) == CREDIT | {"replacement_energy": "600.00", "failure_penalty": "1200.00"}


def test_an_unpriced_hour_holds_only_a_customer_that_failed_in_it_until_the_price_is_entered():
    contract, part = discretionary(load=1100, prices=("0.2", None, "0.2"))
    held = w.settle(contract)
    assert (w.codes(held.holds), held.total, held.lines.count()) == (["missing_prices"], None, 0)
    assert "Tue Jun 24, 2025 15:00–16:00 EDT" in held.holds[0]["message"]
    offer_prices(
        part.event, prices={w.at("2025-06-24 15:00"): Decimal("0.5")}, offered_at=w.at("2025-06-24 09:00"), **w.LATER
    )
    assert w.amounts(w.settle(contract))["failure_penalty"] == "180.00"  # 100 kW × 2 × ($0.20 + $0.50 + $0.20)


def test_an_excused_customer_pays_for_what_it_bought_and_no_penalty():
    contract, part = discretionary(load=3500, bought=2000)
    excuse(part, reason="Our notice went to an old address.", **w.LATER)
    statement = w.settle(contract)
    assert w.amounts(statement) == CREDIT | {"replacement_energy": "1200.00"}
    assert any("Our notice went to an old address." in finding["message"] for finding in statement.findings)


def test_an_emergency_inside_a_discretionary_event_takes_out_every_half_hour_that_it_touches():
    contract, _ = discretionary(load=1100)
    w.call(contract.program, "emergency", "2025-06-24 14:50", "15:10", called="2025-06-24 14:50")
    statement = w.settle(contract)
    assert w.amounts(statement)["failure_penalty"] == "80.00"  # 100 kW × 2 h × $0.40
    assert "not_judged" in w.codes(statement.findings)


@pytest.mark.parametrize(("overrides", "second"), [("", "9852.00"), ("refund_each_kw_once = false", "59112.00")])
def test_a_second_failure_refunds_only_the_further_kw_unless_the_utility_says_otherwise(overrides, second):
    contract = w.contract(w.program("irp-d-rider", overrides), history=w.history(**YEAR))
    w.readings("1001", "2025-06", 5000, [("2025-06-10 14:00", "15:00", 1500), ("2025-06-24 14:00", "15:00", 1600)])
    for day in (10, 24):
        w.call(contract.program, "emergency", f"2025-06-{day} 14:00", 1)
    statement = w.settle(contract)
    # 500 kW × $8.21 × 12; then 100 kW more, or all 600 kW.
    assert [str(line.amount) for line in statement.lines.filter(code="discount_refund")] == ["49260.00", second]
    assert "may_discontinue" in w.codes(statement.findings)


@pytest.mark.parametrize(("failed_at", "may"), [("2024-06-24 14:00", True), ("2024-06-24 13:59", False)])
def test_an_earlier_failure_counts_for_365_days(failed_at, may):
    contract = w.contract(w.program(), history=[OpeningMonth(month=date(2024, 6, 1), failed_at=w.at(failed_at))])
    w.readings("1001", "2025-06", 5000)
    w.call(contract.program, "emergency", "2025-06-24 14:00", 1)
    assert ("may_discontinue" in w.codes(w.settle(contract).findings)) == may


def test_with_the_billing_systems_demand_no_reading_is_needed():
    contract = w.contract(w.program())
    save_figures(BillingFigures(contract=contract, month=date(2025, 6, 1), billing_demand_kw=3000), **w.LATER)
    statement = w.settle(contract)
    assert (w.amounts(statement), statement.findings) == ({"demand_credit": "-16420.00"}, [])


def test_a_hold_names_the_meter_and_the_half_hours_and_a_later_month_waits_for_it():
    contract = w.contract(w.program())
    w.readings("1001", "2025-06 2025-07", 5000, [("2025-06-03 02:00", "03:30", None)])
    assert (
        w.settle(contract).holds[0]["message"]
        == "Meter 1001 lacks kWh readings for 3 half hours: Tue Jun 3, 2025 02:00–03:30 EDT."
    )
    assert w.codes(w.settle(contract, "2025-07").holds) == ["earlier_period_held"]
    w.readings("1001", w.period("2025-06-03 02:00", "03:30"), 5000)
    w.settle(contract)
    assert w.amounts(contract.settlements.get(month=date(2025, 7, 1)).statements.get()) == CREDIT


def test_a_month_that_nobody_settled_is_not_taken_for_zero():
    contract = w.contract(w.program())
    w.readings("1001", "2025-07", 5000)
    assert "2025-06, not yet settled" in w.settle(contract, "2025-07").holds[0]["message"]


def test_time_of_day_billing_demand_leaves_out_nights_and_presidents_day():
    contract = w.contract(w.program("irp-d-schedule-op"), settled_from="2025-02", time_of_day=True)
    spells = [
        ("2025-02-17 10:00", "11:00", 5900),
        ("2025-02-18 21:00", "22:00", 5800),
        ("2025-02-19 20:30", "21:00", 4500),
    ]
    w.readings("1001", "2025-02", 4000, spells)
    assert w.amounts(w.settle(contract, "2025-02")) == {"demand_credit": "-11970.00"}  # 3,500 kW × ($9.80 − $6.38)


@pytest.mark.parametrize(("tariff", "credit"), [("irp-d-rider", "-32840.00"), ("irp-d-schedule-op", "-17100.00")])
def test_the_schedules_add_each_meters_own_peak_and_the_rider_adds_meters_first(tariff, credit):
    contract = w.contract(w.program(tariff))
    save_contract(contract, parts=[ContractMeter(meter=Meter.objects.create(number="B"), multiplier=2)], **w.by())
    w.readings("1001", "2025-06", 2000, [("2025-06-03 10:00", "10:30", 3000)])
    w.readings("B", "2025-06", 1000, [("2025-06-04 10:00", "10:30", 1500)], minutes=15)
    # Together 5,000 kW: 4,000 × $8.21. Apart 3,000 + 3,000 kW: 5,000 × $3.42.
    assert w.amounts(w.settle(contract)) == {"demand_credit": credit}


class TestSupplemental:
    @pytest.fixture(autouse=True)
    def offered(self):
        self.contract = w.contract(w.program("irp-d-schedule-op"))
        w.readings("1001", "2025-06 2025-07", 5000, [("2025-06-30 23:00", "2025-07-01 01:00", 3500)])
        offer = w.offer(self.contract, 2000, "0.1")
        self.part = w.call(self.contract.program, "supplemental", "2025-06-30 23:00", 2, **offer).participations.get()

    def accept(self):
        answer_offer(self.part, revision=1, accept=True, **w.by("2025-06-30 12:00"))

    def test_an_offer_that_was_not_accepted_costs_and_earns_nothing(self):
        assert set(w.amounts(w.settle(self.contract))) == {"demand_credit"}

    def test_it_belongs_to_the_month_of_its_start_and_is_paid_by_check_within_30_days_of_its_end(self):
        self.accept()
        statement = w.settle(self.contract)
        # 1,500 kW × 2 h × $0.10 is earned; 500 kW × 2 h × $0.30 is short.
        checks = statement.lines.exclude(check_due_on=None).values_list("amount", "check_due_on", "ledger_account")
        assert list(checks) == [(-300, date(2025, 7, 30), "555"), (300, date(2025, 7, 30), "555")]
        assert set(w.amounts(w.settle(self.contract, "2025-07"))) == {"demand_credit"}

    def test_an_agreed_base_releases_a_statement_that_has_no_baseline(self):
        self.accept()
        w.call(self.contract.program, "emergency", "2025-06-30 20:00", "23:00")
        assert w.codes(w.settle(self.contract).holds) == ["no_baseline"]
        record_facts(self.part, agreed_base_kw=Decimal(5500), **w.LATER)
        assert w.amounts(w.settle(self.contract))["supplemental_credit"] == "-400.00"  # 2,000 kW × 2 h × $0.10
