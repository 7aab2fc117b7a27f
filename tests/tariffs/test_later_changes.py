"""A revision, a dated change or a reading cycle gets round no limit and loses no money."""

from datetime import date

import pytest

from dr_programs.calendars.periods import HOUR
from dr_programs.models import Device, EventOption, ProgramVersion, ReadingCycle
from dr_programs.operations.calls import record_event
from dr_programs.operations.opt_outs import opt_out
from dr_programs.operations.participations import mark_told
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.revisions import change_event
from dr_programs.operations.tariffs import save_own_tariff
from dr_programs.refusals import Refusal
from dr_programs.signals import Topic
from dr_programs.tariffs.eligibility import Days
from notifications.standing import standing
from notifications.wording import word_each
from tests.support import world as w
from tests.support.cases import D, day

pytestmark = pytest.mark.django_db

PLANT = {"typical_kw": 5000, "firm_kw": 1000}
QUOTE = {"price_per_kwh": D("0.40")}


def ecs(limit=4):
    return w.contract(w.program("ecs"), history=[EventOption(kind="emergency", limit_hours=limit)], **PLANT)


def epcs(program, account="1001", *later, most_days=10):
    option = EventOption(kind="day_ahead", limit_hours=4, most_days=most_days, minimum_price=0)
    return w.contract(program, account, history=[option, *later], **PLANT)


def cooling(serial="T1", **dates):
    return Device(serial=serial, kind="cooling_unit", method="setback", **{k: day(v) for k, v in dates.items()})


def home(*devices, program=None, **keys):
    return w.contract(program or w.program("aep-dlc"), history=devices or [cooling()], schedule="R-R", **keys)


def own(source):
    return w.program(save_own_tariff(f'name = "own"\ntitle = "Own"\n{source}', **w.by()).name)


def adopt(program, first_day, tariff, overrides=""):
    version = ProgramVersion(source=tariff_source(tariff), overrides=overrides, effective_on=day(first_day))
    return save_program(program, parts=[version], **w.by())


def move(event, start, hours=2):
    return change_event(event, period=w.period(start, hours), **w.by(event.called_at + 2 * HOUR))


class TestRevisions:
    def test_an_offer_cannot_move_to_a_day_on_which_the_option_is_given_up(self):
        contract = epcs(w.program("epcs"), "1001", EventOption(kind="day_ahead", effective_on=day("2025-09-01")))
        event = w.call(contract.program, "day_ahead", "2025-08-29 14:00", 2, chosen=[contract])
        with pytest.raises(Refusal, match="Other contracts, options or devices"):
            move(event, "2025-09-02 14:00")

    def test_an_offer_made_again_keeps_to_the_days_of_a_customer_that_was_silent(self):
        contract = epcs(w.program("epcs"), most_days=1)
        w.call(contract.program, "day_ahead", "2025-09-10 14:00", 2, called="2025-08-01 09:00", chosen=[contract])
        event = w.call(contract.program, "day_ahead", "2025-08-29 14:00", 2, chosen=[contract])
        with pytest.raises(Refusal, match="at most 1 day"):
            move(event, "2025-09-02 14:00")

    def test_a_setback_is_tried_against_the_version_that_the_event_moves_into(self):
        program = adopt(w.program("apco-peak-reduction"), "2025-07-01", "apco-peak-reduction", "setback_f = 2")
        event = w.call(program, "planned", "2025-06-30 14:00", 2, setback_f=D(4))
        with pytest.raises(Refusal, match="may be at most 2°F"):
            move(event, "2025-07-01 14:00")

    def test_an_event_without_a_price_cannot_move_into_a_version_that_needs_one(self):
        event = w.call(adopt(w.program(), "2025-07-01", "duke-plm"), "emergency", "2025-06-30 14:00", 2)
        with pytest.raises(Refusal, match="another kind of call"):
            move(event, "2025-07-01 14:00")


class TestOptions:
    def test_an_option_cannot_be_given_up_under_an_event_that_was_called(self):
        contract = ecs()
        w.call(contract.program, "emergency", "2025-06-24 12:00", 8, **QUOTE)
        with pytest.raises(Refusal, match="must still have an option"):
            w.save_contract(contract, parts=[EventOption(kind="emergency", effective_on=day("2025-05-15"))], **w.by())

    def test_a_longer_limit_cannot_take_coming_events_past_fifty_hours(self):
        contract = ecs()
        # Seven events are 28 hours at a limit of 4, and 56 at 8.
        for n in range(2, 9):
            w.call(contract.program, "emergency", f"2025-06-{n:02} 12:00", 8, **QUOTE)
        longer = EventOption(kind="emergency", effective_on=day("2025-05-15"), limit_hours=8)
        with pytest.raises(Refusal, match="it needs 8 hours, and 2 of 50 remain"):
            w.save_contract(contract, parts=[longer], **w.by())

    def test_only_the_options_in_force_are_listed_for_a_stretch(self):
        contract = ecs()
        longer = EventOption(kind="emergency", effective_on=day("2025-05-15"), limit_hours=8)
        contract = w.save_contract(contract, parts=[longer], **w.by())
        from_may = Days(day("2025-05-15"), date.max)
        limits = [[option.limit_hours for _, option in contract.options_during(d)] for d in (contract.days, from_may)]
        assert limits == [[4, 8], [8]]

    def test_a_test_cannot_overlap_an_emergency(self):
        contract = ecs()
        contract.test_month = day("2025-06-01")
        w.save_contract(contract, **w.by())
        w.call(contract.program, "emergency", "2025-06-24 12:00", 4, **QUOTE)
        with pytest.raises(Refusal, match="overlaps the emergency"):
            w.call(contract.program, "test", "2025-06-24 13:00", 1)

    @pytest.mark.parametrize(("told", "has_failed"), [("14:45", True), ("14:46", False)])
    def test_silence_is_no_failure_if_the_offer_left_after_it_closed(self, told, has_failed):
        contract = epcs(w.program("epcs"))
        event = w.call(contract.program, "day_ahead", "2025-06-24 14:00", 2, told=False, chosen=[contract])
        mark_told([event.participations.get().pk], at=w.at(f"2025-06-23 {told}"))
        assert ("failed_to_interrupt" in w.codes(w.settle(contract).findings)) == has_failed


class TestDeviceCredits:
    @pytest.mark.parametrize("installed_on", ["2025-05-10", "2025-05-11", "2025-05-20"])
    def test_a_replaced_thermostat_is_one_cooling_unit(self, installed_on):
        contract = home(cooling(removed_on="2025-05-10"), cooling("T2", installed_on=installed_on))
        assert w.amounts(w.settle(contract)) == {"cooling_unit_credit": "-8.00"}

    def test_a_replacement_without_a_gap_makes_a_whole_month(self):
        devices = cooling(removed_on="2025-05-10"), cooling("T2", installed_on="2025-05-11")
        contract = home(*devices, program=w.program("aep-dlc", "whole_months_only = true"))
        assert w.amounts(w.settle(contract)) == {"cooling_unit_credit": "-8.00"}

    def test_ending_a_contract_with_a_month_already_issued_pays_what_was_still_to_come(self):
        contract = home()
        statement = w.issue(w.settle(contract))
        contract.ends_on = day("2025-06-30")
        contract = w.save_contract(contract, **w.LATER)
        assert statement.settlement.marks.exists()
        # June's $8, which July would have paid.
        assert w.amounts(w.settle(contract)) == {"cooling_unit_credit": "-8.00"}

    def test_under_a_reading_cycle_overrides_are_counted_once_the_month_is_over(self):
        source = tariff_source("aep-dlc").replace('"aep-dlc"', '"at-once"').replace("later = 1", "later = 0")
        cycle = ReadingCycle.objects.create(name="Mid-month")
        for month in (5, 6, 7):
            cycle.dates.create(month=date(2025, month, 1), read_on=date(2025, month, 15))
        contract = home(program=w.program(save_own_tariff(source, **w.by()).name), fields={"cycle": cycle})
        event = w.call(contract.program, "planned", "2025-06-24 14:00", 2)
        opt_out(event.participations.get(), **w.by("2025-06-24 14:10"))
        # May in full on June 15, and June with one override on July 15.
        paid = [w.amounts(w.settle(contract, month))["cooling_unit_credit"] for month in ("2025-06", "2025-07")]
        assert paid == ["-8.00", "-4.00"]

    def test_the_minimum_charge_sees_a_credit_that_the_file_lists_after_it(self):
        program = own("""charges = [
            { mechanism = "minimum_charge", clause = "1" },
            { mechanism = "device_credit", device = "cooling_unit", dollars = [8], clause = "2" },
        ]""")
        contract = home(program=program)
        contract.billing_figures.create(month=day("2025-06-01"), minimum_charge=5, other_charges=10)
        # $10 − $8 is $3 under the minimum.
        assert w.amounts(w.settle(contract)) == {"cooling_unit_credit": "-8.00", "minimum_bill_adjustment": "3.00"}

    def test_opting_out_of_one_event_does_not_promise_release_from_another(self):
        program = home().program
        planned = w.call(program, "planned", "2025-06-24 14:00", 4)
        w.call(program, "emergency", "2025-06-24 15:00", 1)
        part = opt_out(planned.participations.get(), **w.by("2025-06-24 14:10"))
        (wording,) = word_each(Topic.CHANGE, [part])
        assert wording.text.startswith("You have opted out. Another event still controls your devices")

    @pytest.mark.parametrize(
        ("kind", "start", "words"),
        [("planned", "2025-06-24 14:00", "can lower"), ("winter", "2025-12-02 14:00", "does not change")],
    )
    def test_the_page_says_whether_opting_out_costs_anything(self, kind, start, words):
        event = w.call(home(cooling(), Device(serial="W", kind="water_heater")).program, kind, start, 2)
        assert words in standing(event.participations.get(), event.called_at).opt_out_terms


def test_an_event_recorded_early_on_the_earliest_baseline_day_puts_the_statement_out_of_date():
    program = w.program("duke-plm", 'summer_hours = "06:00-20:00"')
    contract = w.contract(program, guaranteed_drop_kw=1000, credit_per_kw=3, credit_per_kwh=D("0.1"))
    w.readings("1001", "2025-05 2025-06", 3000, minutes=15)
    w.call(program, "peak", "2025-06-03 14:00", 2, **QUOTE)
    statement = w.issue(w.settle(contract))
    # Five weekdays back from June 3 is May 27; the adjustment's hours begin at 10:00.
    proposal = w.Proposal(program, "peak", w.period("2025-05-27 07:00", 1), **QUOTE)
    record_event(proposal, called_at=w.at("2025-05-26 07:00"), **w.LATER)
    assert statement.settlement.marks.exists()


def test_a_guaranteed_drop_is_refused_where_there_is_no_baseline_to_drop_below():
    with pytest.raises(Refusal, match="has no guaranteed drop"):
        w.contract(w.program("apco-cs-irp"), service_kv=138, firm_kw=0, guaranteed_drop_kw=9000, credit_per_kw=3)


def test_an_event_that_two_mechanisms_judge_is_failed_if_either_says_so():
    program = own("""
        [events.cut]
        title = "Cut"
        asks = "curtail"
        charges = [
          { mechanism = "compliance", interval_minutes = 15, clause = "1" },
          { mechanism = "compliance", interval_minutes = 30, clause = "2" },
        ]
    """)
    contract = w.contract(program, firm_kw=1000)
    w.call(program, "cut", "2025-06-24 14:00", 1)
    w.readings("1001", "2025-06", 900, [("2025-06-24 14:00", 0.25, 1100)], minutes=15)
    assert [outcome["failed"] for outcome in w.settle(contract).settlement.outcomes] == [True]


def test_standby_leaves_a_computed_billing_demand_for_the_ratchet():
    standby = '[[charges]]\nmechanism = "standby_demand"\nratchet_months = 11\nclause = "1"\n'
    source = tariff_source("irp-d-rider").replace('"irp-d-rider"', '"irp-standby"') + standby
    contract = w.contract(w.program(save_own_tariff(source, **w.by()).name), generator_kw=500)
    w.readings("1001", "2025-06", 10000)
    w.readings("1001", "2025-07", 2000)
    # 60% of June's 10,000 kW, less the firm 1,000, × $8.21.
    assert w.amounts(w.settle(contract, "2025-06 2025-07")) == {"demand_credit": "-41050.00"}


def test_an_option_with_a_part_that_the_tariff_does_not_read_is_refused():
    option = EventOption(kind="emergency", limit_hours=4, minimum_price=1)
    with pytest.raises(Refusal, match="and nothing else"):
        w.contract(w.program("ecs"), history=[option], **PLANT)


def test_an_offer_gives_the_least_that_it_pays_and_counts_down_to_its_deadline():
    contract = epcs(w.program("epcs"))
    event = w.call(contract.program, "day_ahead", "2025-06-24 14:00", 6, chosen=[contract])
    seen = standing(event.participations.get(), event.called_at)
    assert "18:00 EDT, for 80% of the real-time price and at least $0.035/kWh?" in seen.wording.text
    assert ("Your limit", "4 hours, so your part ends before the event") in seen.wording.details
    assert seen.countdown == ("Answer within", w.at("2025-06-23 14:45"))


def test_the_review_of_a_call_names_those_that_their_own_limits_leave_out(client, time_machine):
    spent = ecs(limit=8)
    program = spent.program
    w.contract(program, "2002", history=[EventOption(kind="emergency", limit_hours=4)], **PLANT)
    # 48 of the first contract's 50 hours.
    for n in range(2, 8):
        w.call(program, "emergency", f"2025-06-{n:02} 12:00", 8, **QUOTE)
    time_machine.move_to(w.at("2025-06-24 09:00"))
    client.force_login(w.staff("Operator"))
    call = {"start": "2025-06-24T14:00", "end": "2025-06-24T17:00", "price_per_kwh": "0.4"}
    page = client.post(f"/admin/dr_programs/event/call/{program.pk}/emergency/", call)
    assert f"do not allow this event: {spent.customer}." in page.content.decode()
