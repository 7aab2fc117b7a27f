"""Random changes, mistakes and corrections between issuings.

The test keeps the true facts in plain Python. After each issuing, a twin contract is given only those, on the clean
path: one undated meter with the true load, and each event called once at its true times. The statements and
adjustments must add up to the twin's first settlement, month by month and line by line.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pytest
from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from billing.models import ManualLine, Statement, StatementLine
from billing.operations.entries import waive
from billing.operations.imports import import_series, reverse
from billing.operations.settlement import settle_out_of_date
from billing.queries.decisions import decisions_about
from billing.readers.series import SCALE, Channel, Series
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import HALF_HOUR, HOUR, Period
from dr_programs.models import Event, Meter
from dr_programs.operations.calls import record_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.corrections import correct_times, restore_event
from dr_programs.operations.meters import change_multiplier, exchange_meter
from dr_programs.operations.participations import excuse
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import nominate, offer_prices
from dr_programs.operations.revisions import strike_event
from dr_programs.refusals import Refusal
from firmload.mistakes import reinstate_contract, void_contract
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

MONTHS, SUMMER = "2025-06 2025-08", w.period("2025-06-01 00:00", "2025-09-01 00:00")
STARTS = np.arange(int(SUMMER.start.timestamp()), int(SUMMER.end.timestamp()), 1800)
CALLED, WHY = "2025-05-25 09:00", {"reason": "A mistake", **w.LATER}

# Few days, so that changes often meet each other. Some are at the edges of months.
DAYS = st.sampled_from([date(2025, *day) for day in ((6, 10), (6, 30), (7, 1), (7, 15), (7, 31), (8, 12))])
TIMES = st.builds(lambda day, n: w.at(f"{day} 13:00") + n * HALF_HOUR, DAYS, st.integers(0, 8))
PERIODS = st.builds(lambda day, hour, n: w.period(f"{day} {hour}:00", n), DAYS, st.integers(13, 15), st.integers(3, 4))
PICK = st.integers(0, 11)


@dataclass
class TrueEvent:
    row: Event
    period: Period
    prices: dict
    bought: dict = field(default_factory=dict)
    waivers: list = field(default_factory=list)
    is_excused: bool = False
    is_struck: bool = False


def import_kw(meter, kw, where=slice(None)):
    values = (kw * SCALE // 2)[where]
    series = Series(meter, Channel.KWH, 30, STARTS[where], values, np.zeros(len(values), bool))
    return import_series([series], name=meter, **w.LATER)


def inside(period):
    return (period.start.timestamp() <= STARTS) & (period.end.timestamp() > STARTS)


def totals(contract, **which):
    found = Counter()
    for line in StatementLine.objects.filter(statement__settlement__contract=contract, **which):
        found[f"{line.statement.month:%b} {line.code}"] += line.amount
    return {key: amount for key, amount in found.items() if amount}


class Summer(RuleBasedStateMachine):
    def __init__(self, tariff, kinds):
        super().__init__()
        self.tariff, self.kinds, self.savepoint = tariff, kinds, transaction.savepoint()
        self.contract = self.enrol("1001")
        self.events, self.ends_on, self.firm_kw = [], None, 1000
        self.read = {"1001": np.full(len(STARTS), 5000)}
        self.meter_at, self.multiplier_at = np.full(len(STARTS), "1001", object), np.ones(len(STARTS), int)
        import_kw("1001", self.read["1001"])
        w.settle(self.contract, MONTHS)

    def enrol(self, account, **terms):
        program = w.program(self.tariff, name=f"Program {account}")
        history = w.history("2025-05", 12, credit=20000, credited_kw=4000, billing_demand_kw=5000)
        return w.contract(program, account, history=history, **terms)

    def teardown(self):
        try:
            if not transaction.get_rollback():
                self.issue()
        finally:
            transaction.savepoint_rollback(self.savepoint)

    # What happens, and what is put right.

    @initialize(period=PERIODS, pick=PICK)
    def start_with_decisions_to_lose(self, period, pick):
        """A few random steps seldom make a decision and then the very mistake that threatens it."""
        self.add_event(w.period("2025-06-16 14:00", 3), pick, is_recorded=True)
        self.add_event(period, pick + 1, is_recorded=True)
        self.excuse_the_plant(1)
        self.issue_what_is_marked()
        self.waive_a_penalty(pick, None)
        self.mistype_the_end(date(2025, 6, 2), is_billed=False)
        self.issue_what_is_marked()
        self.correct_event(0, w.period("2025-08-19 14:00", 3))
        self.issue()

    @rule(period=PERIODS, pick=PICK, is_recorded=st.booleans())
    def add_event(self, period, pick, is_recorded):
        kind = self.kinds[pick % len(self.kinds)]
        prices = dict.fromkeys(period.whole(HOUR), Decimal("0.2")) if kind == "discretionary" else {}
        if not is_recorded and self.ends_on:
            return
        with suppress(Refusal):
            row = self.call(self.contract, kind, period, prices, is_recorded)
            self.events.append(event := TrueEvent(row, period, prices))
            if prices and not is_recorded:
                event.bought = {period.start: Decimal(2000)}
                nominate(row.participations.get(), hour=period.start, kw=Decimal(2000), **w.by(CALLED))

    def call(self, contract, kind, period, prices, is_recorded):
        offered = [prices.get(hour) for hour in period.whole(HOUR)] if prices else []
        if is_recorded:
            return record_event(Proposal(contract.program, kind, period, offered), called_at=w.at(CALLED), **w.LATER)
        return w.call(
            contract.program, kind, period.start.isoformat(), period.length // HOUR, called=CALLED, prices=offered
        )

    @rule(pick=PICK, period=PERIODS)
    def correct_event(self, pick, period):
        event = self.events[pick % len(self.events)]
        with suppress(Refusal):
            correct_times(event.row, period=period, **WHY)
            shift = timedelta() if period.overlaps(event.period) else period.start - event.period.start
            event.prices, event.bought = ({h + shift: v for h, v in d.items()} for d in (event.prices, event.bought))
            event.period = period
            if event.prices:
                added = {hour: Decimal("0.3") for hour in period.whole(HOUR) if hour not in event.prices}
                offer_prices(event.row, prices=added, offered_at=w.at(CALLED), **w.LATER)
                event.prices |= added

    @rule(pick=PICK)
    def strike_or_restore(self, pick):
        event = self.events[pick % len(self.events)]
        with suppress(Refusal):
            (restore_event if event.is_struck else strike_event)(event.row, **WHY)
            event.is_struck = not event.is_struck

    @rule(pick=PICK)
    def excuse_the_plant(self, pick):
        event = self.events[pick % len(self.events)]
        if part := event.row.participations.filter(event__cancelled_at=None).first():
            excuse(part, **WHY)
            event.is_excused = True

    @rule(pick=PICK, amount=st.sampled_from([None, None, Decimal(500)]))
    def waive_a_penalty(self, pick, amount):
        lines = StatementLine.objects.filter(amount__gt=0, item_id=None, event__isnull=False).order_by("pk")
        with suppress(Refusal):
            if lines:
                waiver = waive(lines[pick % len(lines)], amount=amount, once=True, **WHY)
                (event,) = (each for each in self.events if each.row.pk == waiver.event_id)
                event.waivers.append((waiver.waives_code, waiver.amount))

    @rule(period=PERIODS, share=st.sampled_from([0, 2, 3, 12]))
    def correct_readings(self, period, share):
        for number, kw in self.read.items():
            kw[inside(period)] = kw[0] * share // 10
            import_kw(number, kw, inside(period))

    @rule(when=TIMES, multiplier=st.sampled_from([400, 600]))
    def exchange_the_meter(self, when, multiplier):
        old, new = self.meter_at[inside(Period.of(when, HALF_HOUR))][0], f"M{len(self.read)}"
        with suppress(Refusal):
            exchange_meter(
                self.contract,
                old=Meter.objects.get(number=old),
                number=new,
                multiplier=Decimal(multiplier),
                exchanged_at=when,
                **w.LATER,
            )
            replaced = (self.meter_at == old) & inside(Period(when, SUMMER.end))
            self.meter_at[replaced], self.multiplier_at[replaced] = new, multiplier
            self.read[new] = np.full(len(STARTS), 10)
            import_kw(new, self.read[new])

    @rule(times=st.lists(TIMES, min_size=2, max_size=2, unique=True).map(sorted), pick=PICK)
    def correct_the_multiplier(self, times, pick):
        number = list(self.read)[pick % len(self.read)]
        multiplier = [1, 2][pick % 2] if number == "1001" else [300, 600][pick % 2]
        with suppress(Refusal):
            self.set_multiplier(number, multiplier, *times)
            self.multiplier_at[(self.meter_at == number) & inside(Period(*times))] = multiplier

    def set_multiplier(self, number, multiplier, start, end):
        meter = Meter.objects.get(number=number)
        change = {"multiplier": Decimal(int(multiplier)), "starts_at": start, "ends_at": end}
        change_multiplier(self.contract, meter=meter, **change, **w.LATER)

    @rule(firm_kw=st.sampled_from([900, 1000, 1500]))
    def correct_the_terms(self, firm_kw):
        (terms := self.contract.terms.get()).firm_kw = self.firm_kw = firm_kw
        self.contract = save_contract(self.contract, parts=[terms], **w.LATER)

    @rule(day=st.none() | DAYS)
    def end_the_contract(self, day):
        with suppress(Refusal):
            self.set_end(day)
            self.ends_on = day

    def set_end(self, day):
        self.contract.ends_on = day
        try:
            save_contract(self.contract, **w.LATER)
        finally:
            self.contract.refresh_from_db()

    # Mistakes that are noticed and undone, perhaps after they were billed.

    def slip(self, make, undo, is_billed):
        decisions = decisions_about(self.contract)
        try:
            made = make()
        except Refusal:
            return
        if is_billed:
            self.issue_what_is_marked()
        undo(made)
        self.contract.refresh_from_db()
        assert decisions_about(self.contract) == decisions

    @rule(day=DAYS, is_billed=st.booleans())
    def mistype_the_end(self, day, is_billed):
        self.slip(lambda: self.set_end(day), lambda _: self.set_end(self.ends_on), is_billed)

    @rule(is_billed=st.booleans())
    def void_the_wrong_contract(self, is_billed):
        self.slip(lambda: void_contract(self.contract, **WHY), lambda row: reinstate_contract(row, **WHY), is_billed)

    @rule(pick=PICK, is_billed=st.booleans())
    def strike_the_wrong_event(self, pick, is_billed):
        event = self.events[pick % len(self.events)].row
        self.slip(lambda: strike_event(event, **WHY), lambda row: restore_event(row, **WHY), is_billed)

    @rule(pick=PICK, days=st.sampled_from([-3, 1, 19]), is_billed=st.booleans())
    def mistype_an_events_day(self, pick, days, is_billed):
        event = self.events[pick % len(self.events)]
        wrong = Period.of(event.period.start + timedelta(days), event.period.length)
        self.slip(
            lambda: correct_times(event.row, period=wrong, **WHY),
            lambda row: correct_times(row, period=event.period, **WHY),
            is_billed,
        )

    @precondition(lambda self: not self.ends_on)
    @rule(when=TIMES, is_billed=st.booleans())
    def mistype_a_multiplier(self, when, is_billed):
        now = inside(Period.of(when, HALF_HOUR))
        number, right, times = self.meter_at[now][0], self.multiplier_at[now][0], (when, when + HALF_HOUR)
        self.slip(
            lambda: self.set_multiplier(number, right * 10, *times),
            lambda _: self.set_multiplier(number, right, *times),
            is_billed,
        )

    @rule(period=PERIODS, is_billed=st.booleans())
    def import_the_wrong_file(self, period, is_billed):
        wrong = np.full(len(STARTS), 7777)
        self.slip(lambda: import_kw("1001", wrong, inside(period)), lambda row: reverse(row, **WHY), is_billed)

    # Month end.

    def issue_what_is_marked(self):
        """Nothing is settled unless a change has marked it, so a change that forgets to is found."""
        settle_out_of_date(self.contract.program_id, [self.contract.pk], **w.LATER)
        for draft in Statement.objects.exclude(status="issued").order_by("month"):
            assert draft.holds == []
            w.issue(draft)

    @rule()
    def issue(self):
        self.issue_what_is_marked()
        billed = totals(self.contract, statement__status="issued")
        with transaction.atomic():
            fresh = totals(self.settled_twin())
            transaction.set_rollback(True)
        assert billed == fresh

    def settled_twin(self):
        twin = self.enrol("twin", firm_kw=self.firm_kw, fields={"ends_on": self.ends_on})
        load = sum((self.meter_at == number) * kw for number, kw in self.read.items())
        import_kw("twin", load * self.multiplier_at)
        for event in self.events:
            day = event.period.start.astimezone(w.NEW_YORK).date()
            if event.is_struck or day > (self.ends_on or date.max):
                continue
            row = self.call(twin, event.row.kind, event.period, event.prices, is_recorded=False)
            for hour, kw in event.bought.items():
                if hour in event.period:
                    nominate(row.participations.get(), hour=hour, kw=kw, **w.by(CALLED))
            if event.is_excused:
                excuse(row.participations.get(), **WHY)
            for code, amount in event.waivers:
                ManualLine.objects.create(
                    contract=twin, month=month_of(day), event=row, waives_code=code, amount=amount
                )
        w.settle(twin, MONTHS)
        return twin


@pytest.mark.parametrize(
    ("tariff", "kinds"), [("elr-2016", ["emergency"]), ("irp-d-schedule-op", ["discretionary", "emergency"])]
)
def test_statements_and_adjustments_add_up_to_the_true_facts_and_undoing_a_mistake_restores_every_decision(
    tariff, kinds, pytestconfig
):
    w.program(tariff)
    w.prices("real_time", "2025-06-01 00:00", [100 + hour % 24 for hour in range(93 * 24)])
    examples = pytestconfig.getoption("--summers")
    run_state_machine_as_test(
        lambda: Summer(tariff, kinds),
        settings=settings(max_examples=examples, stateful_step_count=20, phases=[Phase.generate]),
    )
