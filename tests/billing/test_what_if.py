"""Rider IRP-D pays $8.21 for each kW between firm load and billing demand; the plants here use 5,000 kW."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.readers.series import Channel
from billing.what_if.answer import answer
from billing.what_if.comparison import Column
from billing.what_if.question import Question
from dr_programs.calendars.months import parse_month
from dr_programs.models import ContractMeter, Meter, ReadingCycle
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.programs import tariff_source
from dr_programs.operations.tariffs import save_own_tariff
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

ACTUAL, METERED, COMPLIED, IGNORED = Column
RIDER = tariff_source("irp-d-rider")
EVENT = ("2025-06-24 14:00", "17:00")


def ask(contract=None, months="2025-06", **question):
    first, last = (parse_month(each) for each in (months.split()[0], months.split()[-1]))
    return answer(Question(question.pop("program", None) or contract.program, first, last, contract, **question))


def lines(result, column):
    """Dollars by code over the compared months, without zeros. None is held."""
    found = {line.code: line.amounts[column] for _, its in result.comparison.by_line() for line in its}
    return {code: amount for code, amount in found.items() if amount != 0}


def groups(result, column):
    return {group.label: group.amounts[column] for group, _ in result.comparison.by_line()}


@pytest.fixture
def plant():
    """It came down to 1,500 kW, and not to its firm 1,000, for three hours priced at 20¢."""
    contract = w.contract(w.program())
    w.call(contract.program, "discretionary", *EVENT, prices=["0.2"] * 3)
    w.readings("1001", "2025-06 2025-08", 5000, [(*EVENT, 1500)])
    return contract


def test_a_higher_firm_load_earns_less_and_escapes_the_penalty(plant):
    result = ask(plant, terms={"firm_kw": Decimal(2000)})
    # 4,000 kW × $8.21; 500 kW × 3 h × 2 × $0.20.
    assert groups(result, ACTUAL) == {"Credits": -32840, "Penalties": 600}
    # 3,000 kW × $8.21.
    assert lines(result, METERED) == lines(result, COMPLIED) == {"demand_credit": -24630}
    # Its usual 5,000 kW is 3,000 over: × 3 h × 2 × $0.20.
    assert lines(result, IGNORED) == {"demand_credit": -24630, "failure_penalty": 3600}
    assert result.comparison.net.difference == -24630 - (-32840 + 600)
    assert result.warnings == []


def test_it_only_reads_and_opens_no_transaction(plant, woken):
    woken.clear()
    with CaptureQueriesContext(connection) as queries:
        ask(plant, "2025-06 2025-08", source=tariff_source("irp-d-schedule-op"))
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
    assert not [query for query in queries if "FOR " in query["sql"]]
    assert woken == []


def test_with_nothing_changed_both_sides_are_the_statement_opening_history_and_all():
    history = w.history("2025-05", 2, credit=Decimal(32840), credited_kw=Decimal(4000), billing_demand_kw=Decimal(5000))
    contract = w.contract(w.program(), history=history)
    w.call(contract.program, "emergency", "2025-07-15 14:00", "16:00")
    w.readings("1001", "2025-06 2025-07", 5000, [("2025-07-15 14:00", "16:00", 1100)])
    result = ask(contract, "2025-06 2025-07")
    # 100 kW not interrupted × $8.21 × April, May and June.
    assert lines(result, ACTUAL) == lines(result, METERED) == {"demand_credit": -65680, "discount_refund": 2463}
    assert w.amounts(w.settle(contract, "2025-06 2025-07"))["discount_refund"] == "2463.00"
    assert lines(ask(contract, "2025-07"), METERED) == {"demand_credit": -32840, "discount_refund": 2463}


def test_a_refund_takes_back_the_supposed_credits_and_not_the_real_ones():
    contract = w.contract(w.program())
    w.call(contract.program, "emergency", "2025-08-12 14:00", "16:00")
    w.readings("1001", "2025-06 2025-08", 5000, [("2025-08-12 14:00", "16:00", 1000)])
    result = ask(contract, "2025-06 2025-08", source=RIDER.replace("8.21", "10"))
    assert lines(result, METERED) == {"demand_credit": -3 * 40000}
    # All 4,000 kW, at $10, for June and July.
    assert lines(result, IGNORED) == {"demand_credit": -3 * 40000, "discount_refund": 80000}


def test_overrides_lie_over_the_programs_own():
    contract = w.contract(w.program("elr-2016", "tax_rate = 0"))
    w.call(contract.program, "emergency", "2025-06-24 14:00", "15:00")
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", "15:00", 1050)])
    w.prices("real_time", "2025-06-24 14:00", [100])
    result = ask(contract, overrides="loss_factor = { primary = 0.1 }")
    # 50 kWh × 3 × $0.10, with losses of 3% and then of 10%, and no tax in either.
    assert [lines(result, side)["ece_charge"] for side in (ACTUAL, METERED)] == [Decimal("15.45"), Decimal("16.50")]


def test_a_held_month_is_never_zero_and_holds_the_months_that_rest_on_it():
    contract = w.contract(w.program())
    w.readings("1001", "2025-06 2025-08", 5000, [("2025-07-03 10:00", "11:00", None)])
    result = ask(contract, "2025-06 2025-08")
    nets = {whole.label: whole.cells for whole, _ in result.comparison.by_month()}
    assert nets == {"2025-06": [-32840, -32840, 0, -32840, -32840], "2025-07": [None] * 5, "2025-08": [None] * 5}
    assert result.comparison.net.amounts[METERED] == -32840
    assert "The totals leave out 2 held months of 3: 2025-07 and 2025-08." in result.warnings
    assert "Meter 1001 lacks kWh readings for 2 half hours" in result.comparison.holds()[0][2]


def test_with_every_month_held_there_is_no_total():
    assert ask(w.contract(w.program())).comparison.net.cells == [None] * 5


def test_months_outside_the_contract_count_for_nothing_on_both_sides():
    contract = w.contract(w.program(), starts_on="2025-06-16")
    w.readings("1001", "2025-05 2025-06", 5000)
    result = ask(contract, "2025-05 2025-06", terms={"firm_kw": Decimal(2000)})
    # 15 of June's 30 days.
    assert result.comparison.net.cells[:2] == [-16420, -12315]


def test_an_event_of_a_kind_that_the_tariff_lacks_is_left_out_and_says_so(plant):
    result = ask(plant, source=tariff_source("elr-2016"), terms={"max_curtailable_kw": Decimal(5000)})
    assert result.events[0].remarks == ["Left out: Toledo Edison Rider ELR (2016) has no non-emergency events."]
    assert "Left out: 1 event of 1." in result.warnings
    assert groups(result, METERED)["Penalties"] == 0
    assert any(warning.startswith("Only one side bills Administrative charge") for warning in result.warnings)


def test_an_event_is_taken_as_the_other_tariffs_kind_of_the_same_group(plant):
    result = ask(plant, source=RIDER.replace("events.discretionary", "events.economic"))
    assert result.events[0].note.startswith("Taken as Discretionary interruption")
    assert lines(result, METERED)["failure_penalty"] == 600


def test_events_past_a_yearly_cap_are_flagged_or_left_out_counting_those_before_the_months(plant):
    w.call(plant.program, "discretionary", "2025-07-15 14:00", 3, prices=["0.2"] * 3)
    w.settle(plant, "2025-06")
    strict = RIDER.replace("hours = 200", "hours = 5")
    flagged, without = (ask(plant, "2025-07", source=strict, only_allowed=each) for each in (False, True))
    assert [breach.code for breach in flagged.events[0].breaches] == ["hours_per_year"]
    # 4,000 kW × 3 h × 2 × $0.20.
    assert lines(flagged, METERED)["failure_penalty"] == lines(without, ACTUAL)["failure_penalty"] == 4800
    assert lines(without, METERED) == {"demand_credit": -32840}


def test_the_other_tariffs_response_time_decides_which_half_hours_are_judged():
    contract = w.contract(w.program())
    w.call(contract.program, "emergency", "2025-07-15 14:00", "16:00", called="2025-07-15 14:00")
    w.readings("1001", "2025-06 2025-07", 5000, [("2025-07-15 14:30", "16:00", 1000)])
    result = ask(contract, "2025-06 2025-07", overrides="response_minutes = 0")
    assert "discount_refund" not in lines(result, ACTUAL)
    assert lines(result, METERED)["discount_refund"] == 32840


def test_ineligibility_is_a_warning_beside_the_figures(plant):
    result = ask(plant, terms={"interruptible_kw": Decimal(900)})
    assert "would not have been eligible. The interruptible load is 900 kW" in result.warnings[0]
    assert lines(result, METERED)["demand_credit"] == Decimal("-7389.00")


def test_a_prospect_sees_what_complying_pays_and_what_ignoring_costs(plant):
    meter = Meter.objects.create(number="P1")
    w.readings("P1", "2025-06", 1500)
    terms = {"firm_kw": Decimal(500), "interruptible_kw": Decimal(3000)}
    result = ask(program=plant.program, meters={meter: Decimal(2)}, terms=terms)
    assert lines(result, ACTUAL) == {}
    # 2 × 1,500 − 500 kW, × $8.21; and × 3 h × 2 × $0.20.
    assert lines(result, COMPLIED) == {"demand_credit": -20525}
    assert lines(result, METERED) == lines(result, IGNORED) == {"demand_credit": -20525, "failure_penalty": 3000}


def test_a_customer_of_another_program_joins_with_this_ones_events_and_prices(plant):
    other = w.contract(w.program("elr-2016"), "2002")
    w.readings("2002", "2025-06", 3000)
    result = ask(other, program=plant.program, terms={"interruptible_kw": Decimal(2000)})
    # Rider ELR: 2,000 kW × $5, less $150. Rider IRP-D: 2,000 kW × $8.21, and × 3 h × 2 × $0.20.
    assert lines(result, ACTUAL) == {"admin_charge": 150, "program_credit": -10000}
    assert lines(result, METERED) == {"demand_credit": -16420, "failure_penalty": 2400}


def test_complying_brings_several_meters_and_their_kva_within_firm_load():
    contract = w.contract(w.program("elr-2016"))
    save_contract(contract, parts=[ContractMeter(meter=Meter.objects.create(number="B"))], **w.by())
    w.call(contract.program, "emergency", "2025-06-24 14:00", "15:00")
    w.readings("1001", "2025-06", 2000)
    w.readings("B", "2025-06", 1000)
    w.readings("B", "2025-06", 700, channel=Channel.KVARH)
    result = ask(contract, "2025-06")
    assert result.comparison.months[date(2025, 6, 1)][COMPLIED].holds == ()
    assert sum(result.comparison.months[date(2025, 6, 1)][COMPLIED].amounts.values()) == 150 - 2000 * 5
    assert "no real-time price" in result.comparison.months[date(2025, 6, 1)][METERED].holds[0]


def test_the_usual_load_is_that_of_like_days_without_events():
    contract = w.contract(w.program())
    for day in (23, 24):
        w.call(contract.program, "discretionary", f"2025-06-{day} 14:00", 3, prices=["0.2"] * 3)
    spells = [(f"2025-06-{day} 14:00", 3, kw) for day, kw in ((20, 4000), (21, 0), (22, 0), (23, 900), (24, 900))]
    w.readings("1001", "2025-06", 5000, spells)
    # June 16 to 19 at 5,000 kW and the 20th at 4,000 make 4,800: 3,800 over × 3 h × $0.40, twice.
    assert lines(ask(contract), IGNORED)["failure_penalty"] == 9120


def test_the_load_of_a_prospect_that_was_never_asked_needs_no_estimate(plant):
    meter = Meter.objects.create(number="P1")
    w.readings("P1", "2025-06", 5000, [(*EVENT, 2000)])
    terms = {"firm_kw": Decimal(1000), "interruptible_kw": Decimal(4000)}
    # 1,000 kW × 3 h × 2 × $0.20.
    assert (
        lines(ask(program=plant.program, meters={meter: Decimal(1)}, terms=terms), IGNORED)["failure_penalty"] == 1200
    )


def test_hourly_readings_are_raised_by_the_hour():
    source = """
        name = "peak"
        title = "Peak"
        events.peak = { title = "Peak", asks = "conserve" }
        [[charges]]
        mechanism = "time_of_use"
        clause = "Rate"
        bands = [
          { code = "peak", title = "Peak", during = ["peak"], cents_per_kwh = { energy = 50 } },
          { code = "rest", title = "Rest", cents_per_kwh = { energy = 10 } },
        ]
    """
    contract = w.contract(w.program(save_own_tariff(source, **w.by()).name))
    w.call(contract.program, "peak", *EVENT)
    w.readings("1001", "2025-06", 10, [(*EVENT, 4)], minutes=60)
    result = ask(contract)
    # 717 h × 10 kW × $0.10; 3 h × $0.50 × 4 kW, or × its usual 10.
    assert lines(result, ACTUAL) == lines(result, COMPLIED) == {"peak": 6, "rest": 717}
    assert lines(result, IGNORED) == {"peak": 15, "rest": 717}


def test_a_reading_cycle_bounds_the_months_and_holds_one_that_lacks_its_dates():
    cycle = ReadingCycle.objects.create(name="Mid-month")
    for month in (5, 6):
        cycle.dates.create(month=date(2025, month, 1), read_on=date(2025, month, 15))
    contract = w.contract(w.program(), fields={"cycle": cycle})
    w.readings("1001", "2025-05 2025-06", 4000, [("2025-05-20 10:00", 1, 5000), ("2025-06-20 10:00", 1, 6000)])
    result = ask(contract, "2025-06 2025-07", terms={"firm_kw": Decimal(2000)})
    # May 15 to June 14 peaks at 5,000 kW: 4,000 and 3,000 kW × $8.21.
    assert result.comparison.net.cells[:2] == [-32840, -24630]
    assert result.comparison.holds()[0][2] == "The reading cycle needs dates for 2025-06 and 2025-07."


def test_with_too_few_like_days_only_the_risk_is_held():
    contract = w.contract(w.program())
    w.call(contract.program, "discretionary", "2025-06-04 14:00", 3, prices=["0.2"] * 3)
    w.readings("1001", "2025-06", 5000, [("2025-06-04 14:00", 3, 1000)])
    result = ask(contract)
    assert result.comparison.net.cells == [-32840, -32840, 0, -32840, None]
    assert "needs 3 like days" in result.comparison.holds()[0][2]


def test_a_replacement_price_can_be_supposed_where_none_was_offered():
    contract = w.contract(w.program())
    w.call(contract.program, "discretionary", *EVENT)
    w.readings("1001", "2025-06", 5000, [(*EVENT, 1000)])
    assert ask(contract).comparison.net.amounts[IGNORED] is None
    # 4,000 kW × 3 h × 2 × $0.25.
    assert lines(ask(contract, replacement_price=Decimal("0.25")), IGNORED)["failure_penalty"] == 6000


def test_an_offer_counts_only_if_it_is_supposed_to_be_accepted():
    contract = w.contract(w.program("irp-d-schedule-op"))
    offer = w.offer(contract, 1000, "0.1")
    w.call(contract.program, "supplemental", "2025-06-24 14:00", 2, **offer)
    w.readings("1001", "2025-06", 5000, [("2025-06-24 14:00", 2, 4000)])
    assert ask(contract).events[0].note == "Left out: an offer that the customer did not accept."
    # 1,000 kW × 2 h × $0.10.
    assert lines(ask(contract, accepts_offers=True), METERED)["supplemental_credit"] == -200


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"source": tariff_source("elr-2016")}, "needs the maximum curtailable load"),
        ({"overrides": "colour = 1"}, "Overrides: The tariff has no parameter colour"),
        ({"overrides": "oops"}, "not valid TOML"),
        ({"terms": {"edr_credit": True}}, "does not use the edr credit"),
        ({"months": "2025-07 2025-06"}, "The last month is before the first"),
        ({"months": "2020-06 2025-06"}, "61 months"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(question, words):
    with pytest.raises(Refusal, match=words):
        ask(w.contract(w.program()), **question)
