from datetime import timedelta

import pytest

from dr_programs.models import Event, LogEntry
from dr_programs.operations.calls import call_event, record_event
from dr_programs.operations.emergencies import call_grid_emergency
from dr_programs.operations.participations import answer_offer
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.revisions import cancel_event, change_event, end_event, extend_event, strike_event
from dr_programs.queries.limits import allowances, earliest_end, earliest_period
from dr_programs.queries.overview import program_overviews
from dr_programs.queries.planner import coming_prices, suggestions
from dr_programs.refusals import Refusal
from dr_programs.signals import announced
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.fixture
def rider():
    program = w.program("irp-d-rider")
    w.contract(program)
    return program


@pytest.fixture
def event(rider):
    return w.call(rider, "discretionary", "2025-06-24 14:00", "20:00")


def refusal_of(operation, *args, **kwargs):
    with pytest.raises(Refusal) as raised:
        operation(*args, **kwargs)
    return raised.value


def test_a_refusal_names_every_broken_rule_and_what_would_work(rider):
    refusal = refusal_of(w.call, rider, "discretionary", "2025-06-24 14:30", "15:30", called="2025-06-24 14:00")
    assert refusal.codes == ["clock_hour", "min_duration", "notice"]
    assert "no sooner than Tue Jun 24, 2025 15:40 EDT" in str(refusal)
    assert "start at 14:00 EDT or 15:00 EDT" in str(refusal)
    assert "end it at Tue Jun 24, 2025 17:30 EDT or later" in str(refusal)
    assert not Event.objects.exists()


def test_a_cap_says_what_remains_and_until_when(rider):
    for day in range(1, 19):
        w.call(rider, "discretionary", f"2025-07-{day:02} 08:00", 11)
    refusal = refusal_of(w.call, rider, "discretionary", "2025-08-01 14:00", 4)
    assert "needs 4 hours; 2 of 200 remain in the year to April 30, 2026" in str(refusal)


def test_a_call_whose_notices_cannot_be_written_is_not_made(rider):
    def fail(**signal):
        raise OSError("disk full")

    announced.connect(fail)
    try:
        with pytest.raises(OSError, match="disk full"):
            w.call(rider, "discretionary", "2025-06-24 14:00", 3)
    finally:
        announced.disconnect(fail)
    assert not Event.objects.exists()


def test_an_event_goes_by_the_version_in_force_at_its_start():
    program = w.program("elr-2015", later=[("2025-05-15", "elr-2016")])
    w.call(program, "pjm_emergency", "2025-05-14 14:00", 2)
    assert refusal_of(w.call, program, "pjm_emergency", "2025-05-15 14:00", 2).codes == ["window"]


def test_only_contracts_in_force_on_the_day_take_part(rider):
    w.contract(rider, "1002", starts_on="2025-06-25")
    assert [
        p.contract.customer.account for p in w.call(rider, "emergency", "2025-06-24 14:00", 1).participations.all()
    ] == ["1001"]


def test_a_period_that_is_over_cannot_be_called(rider):
    assert "record it as a past event" in str(
        refusal_of(w.call, rider, "emergency", "2025-06-24 14:00", 1, called="2025-06-24 15:00")
    )


def test_putting_off_the_start_needs_no_fresh_notice_but_bringing_it_forward_does(event):
    late = w.by("2025-06-24 13:30")
    assert refusal_of(
        change_event, event, period=w.period("2025-06-24 13:00", "20:00"), **w.by("2025-06-24 11:21")
    ).codes == ["notice"]
    assert change_event(event, period=w.period("2025-06-24 15:00", "20:00"), **late).revision == 2
    assert [r.starts_at for r in event.revisions.model.objects.all()] == [
        w.at("2025-06-24 14:00"),
        w.at("2025-06-24 15:00"),
    ]


def test_an_extension_is_checked_against_the_caps_without_counting_the_event_twice(event):
    assert extend_event(event, ends_at=w.at("2025-06-25 00:00"), **w.by("2025-06-24 15:00")).period.length == timedelta(
        hours=10
    )
    other = w.call(event.program, "discretionary", "2025-06-26 08:00", 12)
    assert refusal_of(extend_event, other, ends_at=w.at("2025-06-26 21:00"), **w.by("2025-06-26 09:00")).codes == [
        "hours_per_day"
    ]


def test_added_discretionary_hours_need_the_hundred_minutes(event):
    assert refusal_of(extend_event, event, ends_at=w.at("2025-06-24 21:00"), **w.by("2025-06-24 18:21")).codes == [
        "notice"
    ]
    assert extend_event(event, ends_at=w.at("2025-06-24 21:00"), **w.by("2025-06-24 18:20")).revision == 2


def test_a_running_emergency_is_extended_without_notice():
    emergency = w.call(w.program("elr-2016"), "emergency", "2025-06-24 14:00", 2)
    assert extend_event(emergency, ends_at=w.at("2025-06-24 18:00"), **w.by("2025-06-24 15:55")).ends_at == w.at(
        "2025-06-24 18:00"
    )


def test_a_discretionary_event_ends_early_only_within_its_limits_and_uses_what_ran(event):
    now = w.by("2025-06-24 15:20")
    assert refusal_of(end_event, event, **now).codes == ["clock_hour", "min_duration"]
    assert earliest_end(event, now["at"]) == w.at("2025-06-24 17:00")
    end_event(event, ends_at=w.at("2025-06-24 17:00"), **now)
    assert [each.used for each in allowances(event.program, now["at"])] == [3]


def test_an_emergency_ends_at_once(rider):
    emergency = w.call(rider, "emergency", "2025-06-24 14:00", 4, called="2025-06-24 14:00")
    assert end_event(emergency, **w.by("2025-06-24 14:47")).ends_at == w.at("2025-06-24 14:47")


def test_an_event_can_be_cancelled_only_before_its_start_and_then_uses_nothing(event):
    assert "It has started" in str(refusal_of(cancel_event, event, **w.by("2025-06-24 14:00")))
    cancel_event(event, reason="Prices fell", **w.by("2025-06-24 13:59", "ann"))
    assert [each.used for each in allowances(event.program, event.starts_at)] == [0]
    assert (LogEntry.objects.first().by, LogEntry.objects.first().summary) == ("ann", "Cancelled: Prices fell")


def test_a_start_brought_forward_gives_a_fresh_response_time():
    program = w.program("elr-2018")
    contract = w.contract(program, response_minutes=60)
    emergency = w.call(program, "pjm_emergency", "2025-06-24 16:00", 2, called="2025-06-24 12:00")
    change_event(emergency, period=w.period("2025-06-24 14:00", "18:00"), **w.by("2025-06-24 13:45"))
    assert contract.participations.get().obligation == w.period("2025-06-24 14:45", "18:00")


def test_a_response_time_runs_from_the_receipt_of_the_market_operators_call():
    program = w.program("elr-2018")
    contract = w.contract(program)
    proposal = Proposal(program, "pjm_emergency", w.period("2025-06-24 14:00", 2))
    call_event(proposal, received_at=w.at("2025-06-24 13:40"), **w.by("2025-06-24 13:50"))
    assert contract.participations.get().obligation.start == w.at("2025-06-24 14:10")


class TestRecording:
    def record(self, program, start="2025-06-24 14:00", called="2025-06-23 14:00"):
        return record_event(Proposal(program, "discretionary", w.period(start, 3)), called_at=w.at(called), **w.LATER)

    def test_it_sends_nothing_counts_as_told_and_uses_the_limits(self, rider):
        participation = self.record(rider).participations.get()
        assert (participation.told_at, participation.notices.count()) == (w.at("2025-06-23 14:00"), 0)
        assert refusal_of(self.record, rider, "2025-06-24 18:00").codes == ["events_per_day"]
        assert refusal_of(self.record, rider, "2025-06-25 14:00", "2025-06-25 13:00").codes == ["notice"]

    def test_an_event_that_is_to_come_cannot_be_slipped_in_without_notices(self, rider):
        assert "Only an event that is over" in str(refusal_of(self.record, rider, "2026-06-01 08:00"))

    def test_a_contract_entered_afterwards_joins_it(self, rider):
        event = self.record(rider)
        w.contract(rider, "1002")
        assert event.participations.count() == 2

    def test_only_a_recorded_event_can_be_struck(self, rider, event):
        assert "stays on the record" in str(refusal_of(strike_event, event, reason="Mistake", **w.LATER))
        assert strike_event(self.record(rider, "2025-06-26 14:00"), reason="Wrong day", **w.LATER).cancelled_at


class TestOffers:
    @pytest.fixture(autouse=True)
    def two_contracts(self):
        self.program = w.program("irp-d-schedule-op")
        self.first, self.second = w.contract(self.program), w.contract(self.program, "1002")

    def offer(self, contract, start="2025-06-24 14:00"):
        return w.call(self.program, "supplemental", start, 2, **w.offer(contract, 2000, "0.15"))

    def test_offers_overlap_only_for_the_same_contract_and_not_once_declined(self):
        offer = self.offer(self.first)
        self.offer(self.second)
        assert refusal_of(self.offer, self.first, "2025-06-24 15:00").codes == ["overlap"]
        answer_offer(offer.participations.get(), revision=1, accept=False, **w.by("2025-06-23 14:30"))
        assert self.offer(self.first, "2025-06-24 15:00")

    def test_a_changed_offer_must_be_accepted_again(self):
        offer = self.offer(self.first)
        answer_offer(offer.participations.get(), revision=1, accept=True, **w.by("2025-06-23 15:00"))
        change_event(offer, period=w.period("2025-06-24 14:00", 4), **w.by("2025-06-23 16:00"))
        participation = Event.objects.get().participations.get()
        assert not participation.is_bound
        assert refusal_of(answer_offer, participation, revision=1, accept=True, **w.by("2025-06-23 17:00")).codes == [
            "event_changed"
        ]

    def test_an_offer_closes_at_its_start(self):
        participation = self.offer(self.first).participations.get()
        assert "closed" in str(
            refusal_of(answer_offer, participation, revision=1, accept=True, **w.by("2025-06-24 14:01"))
        )


@pytest.mark.parametrize(
    ("tariff", "kind", "start", "end"),
    [
        ("irp-d-rider", "discretionary", "2025-12-19 23:00", 3),
        ("irp-d-rider", "emergency", "2025-12-19 20:30", 1),
        ("aep-cpp", "critical_peak", "2025-12-21 00:00", 1),
        ("te-cpp", "critical_peak", "2026-06-01 13:00", 6),
        ("elr-2018", "pjm_emergency", "2025-12-20 06:00", 1),
    ],
)
def test_the_earliest_legal_event_on_a_friday_evening_in_december(tariff, kind, start, end):
    assert earliest_period(w.program(tariff), kind, w.at("2025-12-19 20:30")) == w.period(start, end)


def test_a_grid_emergency_calls_each_program_within_its_own_limits_and_one_refusal_stops_no_other(rider):
    elr, homes = w.program("elr-2016"), w.program("aep-cpp")
    results = call_grid_emergency([rider.pk, elr.pk, homes.pk], length=timedelta(hours=6), **w.by("2025-06-24 14:00"))
    assert results[rider].period == w.period("2025-06-24 14:00", 6)
    assert results[elr].period == w.period("2025-06-24 16:05", 6)
    assert results[homes].codes == ["hours_per_day"]


class TestPlanner:
    def plan(self, program):
        w.prices("day_ahead", "2025-06-24 00:00", [40] * 14 + [95, 300, 91, 90] + [40] * 6)
        now = w.at("2025-06-23 16:00")
        return [each.period for each in suggestions(program, coming_prices(program, now), now)]

    def test_buy_through_is_offered_for_the_hours_above_one_and_a_half_times_the_wholesale_price(self):
        assert self.plan(w.program("elr-2015", "wholesale_price = 60")) == [w.period("2025-06-24 14:00", "17:00")]

    def test_the_best_discretionary_window_takes_every_hour_above_the_average(self, rider):
        assert self.plan(rider) == [w.period("2025-06-24 14:00", "18:00")]


@pytest.mark.parametrize(
    ("today", "pjm_on", "is_due"),
    [("09-01", None, True), ("07-01", None, False), ("09-01", "08-15", False), ("09-01", "08-18", True)],
)
def test_an_elr_test_comes_due_unless_pjm_called_in_the_season(today, pjm_on, is_due):
    program = w.program("elr-2015")
    if pjm_on:
        w.call(program, "pjm_emergency", f"2025-{pjm_on} 14:00", 2)
    assert [str(day) for _, _, day in program_overviews(w.at(f"2025-{today} 09:00"))[0].due] == ["2025-09-30"] * is_due
