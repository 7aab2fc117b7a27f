"""What-if under tariffs with options, baselines, quarter hours, devices and generators."""

import pytest

from billing.admin.what_if_form import WhatIfForm
from dr_programs.library import shipped_tariffs
from dr_programs.models import ContractMeter, Device, EventOption, Meter
from dr_programs.operations.opt_outs import opt_out
from dr_programs.operations.programs import tariff_source
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import parse_tariff
from tests.billing.test_what_if import ACTUAL, COMPLIED, IGNORED, METERED, ask, lines
from tests.support import world as w
from tests.support.cases import D

pytestmark = pytest.mark.django_db

START = "2025-06-24 14:00"
PLANT = {"typical_kw": 5000, "firm_kw": 1000}
FIRM = {"firm_kw": 1000, "interruptible_kw": 2000, "credit_per_kw": 3, "credit_per_kwh": 0}
DROP = {"guaranteed_drop_kw": 1000, "credit_per_kw": 3, "credit_per_kwh": D("0.10")}


def peak_load_plant(terms, spells):
    """It runs at 3,000 kW. The quote is $0.20 and a tenth."""
    contract = w.contract(w.program("duke-plm"), **terms)
    w.call(contract.program, "peak", START, 2, price_per_kwh=D("0.20"))
    w.readings("1001", "2025-06", 3000, spells, minutes=15)
    return contract


def ecs_plant(program, account="1001"):
    return w.contract(program, account, history=[EventOption(kind="emergency", limit_hours=4)], **PLANT)


def test_quarter_hours_follow_the_load_of_each_column():
    result = ask(peak_load_plant(FIRM, [(START, 2, 1000), (START, 0.25, 1400), ("2025-06-24 14:15", 0.25, 600)]))
    # 400 kW over for a quarter hour, though its half hour is at firm load; or 2,000 kW for 2 h. × $0.22.
    assert lines(result, ACTUAL) == lines(result, METERED) == {"capacity_credit": -6000, "buy_through_charge": 22}
    assert lines(result, COMPLIED) == {"capacity_credit": -6000}
    assert lines(result, IGNORED) == {"capacity_credit": -6000, "buy_through_charge": 880}


@pytest.mark.parametrize(("own", "given"), [(DROP, {}), (FIRM, DROP)])
def test_complying_with_a_guaranteed_drop_is_coming_down_to_the_baseline_less_the_drop(own, given):
    result = ask(peak_load_plant(own, [(START, 2, 2500)]), terms=given)
    # The level is 2,000 kW. For 2 h: 500 kW below the baseline × $0.10, and 500 above the level × $0.22.
    assert lines(result, METERED) == {"capacity_credit": -3000, "energy_credit": -100, "buy_through_charge": 220}
    assert lines(result, COMPLIED) == {"capacity_credit": -3000, "energy_credit": -200}
    assert lines(result, IGNORED) == {"capacity_credit": -3000, "buy_through_charge": 440}


def test_an_unknown_baseline_is_refused():
    with pytest.raises(Refusal, match="no baseline named 'best'"):
        ask(peak_load_plant(DROP, []), terms={"baseline": "best"})


def test_the_chosen_limit_binds_and_can_be_supposed_longer():
    contract = ecs_plant(w.program("ecs"))
    w.call(contract.program, "emergency", START, 6, price_per_kwh=D("0.40"))
    w.readings("1001", "2025-06", 5000, [(START, 4, 1000)])
    # 4,000 kW × $0.40 × 4 h. With a limit of 8, the last two hours at typical demand earn nothing at all.
    assert lines(ask(contract), METERED) == {"curtailment_credit": -6400}
    longer = ask(contract, option={"limit_hours": 8})
    assert (lines(longer, METERED), lines(longer, COMPLIED)) == ({}, {"curtailment_credit": -9600})


def test_an_event_that_went_only_to_others_is_left_out():
    program = w.program("ecs")
    contract, other = ecs_plant(program), ecs_plant(program, "2002")
    w.call(program, "emergency", START, 2, price_per_kwh=D("0.40"), chosen=[other])
    assert ask(contract).events[0].note == "Left out: it went only to other customers."


def test_a_price_that_the_event_lacked_is_never_zero_and_failures_are_told():
    contract = w.contract(w.program())
    for start in (START, "2025-06-25 14:00"):
        w.call(contract.program, "emergency", start, 2)
    w.call(contract.program, "discretionary", "2025-06-26 14:00", 3)
    w.readings("1001", "2025-06", 1000, [("2025-06-24 00:00", 48, 3000)])
    question = {"source": tariff_source("ecs"), "terms": {"typical_kw": D(5000)}}
    with pytest.raises(Refusal, match="needs the limit in hours"):
        ask(contract, **question)
    question["option"] = {"limit_hours": 4}
    assert "needs a quoted price" in ask(contract, **question).comparison.holds()[0][2]
    result = ask(contract, replacement_price=D("0.5"), **question)
    # Twice (5,000 − 3,000) kW × 2 h × $0.50.
    assert lines(result, METERED) == {"curtailment_credit": -4000}
    assert result.events[2].obligation is None
    assert any("would have let the utility end the service" in warning for warning in result.warnings)


def test_accepted_offers_earn_the_minimum_price_on_no_more_than_the_chosen_days():
    option = EventOption(kind="day_ahead", limit_hours=2, most_days=5, minimum_price=D("0.10"))
    contract = w.contract(w.program("epcs"), history=[option], **PLANT)
    for start in (START, "2025-06-25 14:00"):
        w.call(contract.program, "day_ahead", start, 2, chosen=[contract])
        w.prices("real_time", start, [50, 50])
    w.readings("1001", "2025-06", 5000)
    # 4,000 kW × 2 h at the minimum price, which is above 80% of $0.05: twice at $0.10, or once at $0.30.
    assert lines(ask(contract, accepts_offers=True), COMPLIED) == {"curtailment_credit": -1600}
    fewer = ask(contract, accepts_offers=True, option={"most_days": 1, "minimum_price": D("0.30")})
    assert lines(fewer, COMPLIED) == {"curtailment_credit": -2400}
    assert "reached its own limit" in fewer.events[1].note


def test_a_household_that_complied_overrides_nothing_and_one_that_did_not_overrides_everything():
    device = Device(serial="T1", kind="cooling_unit", method="setback")
    contract = w.contract(w.program("aep-dlc"), history=[device], schedule="R-R")
    first, _ = (w.call(contract.program, "planned", start, 2) for start in (START, "2025-06-25 14:00"))
    opt_out(first.participations.get(), **w.by(START))
    result = ask(contract, "2025-06 2025-07")
    # May's $8, and June's $4, $8 or $0.
    credits = [lines(result, column)["cooling_unit_credit"] for column in (ACTUAL, METERED, COMPLIED, IGNORED)]
    assert credits == [-12, -12, -16, -8]
    assert result.warnings == [
        "Credits earned in 2025-07 are paid after the last month, so they are not in the figures."
    ]


def test_a_generators_meter_is_not_load_and_the_increase_is_said_to_be_left_out():
    generator = ContractMeter(meter=Meter.objects.create(number="G"), is_generator=True)
    contract = w.contract(w.program("cei-standby"), history=[generator], generator_kw=500, standby_option="a")
    w.readings("1001", "2025-06", 1000)
    w.readings("G", "2025-06", 500)
    same = ask(contract)
    assert lines(same, METERED) == {"admin_charge": D("95.50")}
    assert [warning[:27] for warning in same.warnings] == ["The billing-demand increase"]
    w.prices("day_ahead", "2025-06-01 00:00", [50] * 720)
    # 720 h × 1,000 kW × $0.05.
    priced = ask(contract, source=tariff_source("te-rtp"), terms={"voltage": "primary"})
    assert lines(priced, METERED)["rtp_energy_charge"] == 36000


def test_the_form_takes_an_option_among_the_terms():
    contract = ecs_plant(w.program("ecs"))
    data = {"first": "2025-06", "last": "2025-06", "program": contract.program_id, "limit_hours": 8, "firm_kw": 900}
    form = WhatIfForm(data, contract=contract, with_own=False)
    assert form.is_valid()
    assert (form.question().option, form.question().terms) == ({"limit_hours": 8}, {"firm_kw": 900})


def test_every_shipped_tariff_gives_a_figure_or_says_why_not():
    contract = peak_load_plant(FIRM, [(START, 2, 1000)])
    w.call(contract.program, "emergency", "2025-06-25 14:00", 2, price_per_kwh=D("0.20"))
    for market in ("day_ahead", "real_time"):
        w.prices(market, "2025-06-01 00:00", [50] * 720)
    terms = {"voltage": "primary", "schedule": "R-R", "firm_demand_charge": D(9), "service_kv": D(138)}
    terms |= dict.fromkeys(("typical_kw", "max_curtailable_kw", "generator_kw"), D(3000))
    unanswered = {}
    for name, source in shipped_tariffs().items():
        tariff = parse_tariff(source)
        given = {term: value for term, value in terms.items() if term in tariff.required_terms | tariff.optional_terms}
        option = {"ecs": {"limit_hours": 4}, "epcs": {"limit_hours": 4, "most_days": 5, "minimum_price": D(0)}}
        try:
            result = ask(contract, source=source, terms=given, option=option.get(name, {}), replacement_price=D(1))
        except Refusal as refusal:
            unanswered[name] = str(refusal)
        else:
            if holds := result.comparison.holds():
                unanswered[name] = holds[0][2]
    assert set(unanswered) == {"aep-dlc", "apco-peak-reduction", "duke-backup"}
    assert "days of backup power" in unanswered["duke-backup"]
    assert "Start from a contract that has such a device" in unanswered["aep-dlc"]
