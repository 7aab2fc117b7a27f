"""Each month settled four ways, in memory. No transaction is opened, so a call never waits for a what-if."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from billing.charges.basis import Basis, Obligation, Part
from billing.charges.carry import Carry, Unsettled
from billing.charges.holds import Remark
from billing.charges.load import Grid, Load, MeterLoad
from billing.charges.settlement import settle
from billing.queries.bases import Bases, calendar_month, is_settled_here
from billing.queries.readings import series_in_effect, stored_readings
from billing.readers.series import Channel
from billing.what_if import checks
from billing.what_if.comparison import Column, Comparison, Group, Month
from billing.what_if.events import Recast, recast_events
from billing.what_if.loads import DAYS_SEARCHED, FEWEST_DAYS, complying, ignoring
from billing.what_if.question import Question
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, Period, floor
from dr_programs.figures import count, listed
from dr_programs.models import Contract, Counter, Event
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import refuse_any
from dr_programs.tariffs.eligibility import Days

_LEAD_IN = 120 * DAY
"""Readings and events from before the first month, for baselines and like days."""


@dataclass(frozen=True)
class Answer:
    question: Question
    comparison: Comparison
    events: list[Recast]
    warnings: list[str]
    assumptions: list[str]


def answer(question: Question) -> Answer:
    refuse_any(checks.faults(question))
    run = _Run(question)
    comparison = Comparison({month: run.settle_month(month) for month in question.months})
    events = [recast for recast in run.events if recast.event.starts_at in run.period]
    warnings = [*checks.ineligibility(question), *_warnings(comparison, events)]
    return Answer(question, comparison, events, warnings, list(checks.assumptions(question)))


class _Bases(Bases):
    """Reaches as far back as the other tariff does, which may be further than the program's own."""

    def __init__(self, contract: Contract, month: date, days: Days, edition: int, look_back: int) -> None:
        self._other_look_back = look_back
        super().__init__(contract.program, [contract], month, days, edition)

    def _fetch_earlier(self) -> dict[int, dict[date, Carry | Unsettled]]:
        self._look_back = max(self._look_back, self._other_look_back)
        return super()._fetch_earlier()


class _Run:
    def __init__(self, question: Question) -> None:
        self._question, self._edition = question, Counter.current(Counter.EDITION)
        program, contract = question.program, question.contract
        self.period = program.calendar.span(question.span.first, question.span.last)
        self.events = recast_events(question, Period(self.period.start - _LEAD_IN, self.period.end), self._edition)
        self._obligations = [recast.obligation for recast in self.events if recast.obligation]
        start = min([self.period.start - _LEAD_IN, *(each.event.start for each in self._obligations)])
        span = Period(start, max([self.period.end, *(each.event.end for each in self._obligations)]))
        self._grid = Grid(floor(span.start, DAY))
        self._prices = cache(lambda market: hourly_prices(program.price_node_id, market, span, self._edition))
        self._look_back = max(stretch.tariff.look_back for stretch in question.stretches(question.span))
        self._billed_elsewhere = set(contract.history.values_list("month", flat=True)) if contract else set()
        self._carries: dict[Column, dict[date, Carry | Unsettled]] = {column: {} for column in Column}

        metered = self._meters(span)
        within = [each for each in self._obligations if each.event.overlaps(self.period)]
        calendar = program.calendar_under(question.tariff_on(question.span.last))
        real = self._real_events(span)
        reduced = [each for each in within if any(map(each.event.overlaps, real))]
        event_days = {day for period in real for day in calendar.days(period)}
        ignored, self._unestimated = ignoring(self._grid, metered, reduced, event_days, calendar)
        complied = complying(self._grid, metered, within)
        self._loads = {Column.METERED: metered, Column.COMPLIED: complied, Column.IGNORED: ignored}

    def settle_month(self, month: date) -> dict[Column, Month]:
        question, contract = self._question, self._question.contract
        known_days = question.billing_days(month)
        days = known_days or calendar_month(month)
        is_member = contract is not None and contract.days.overlaps(days)
        columns = [Column.ACTUAL] * is_member + list(self._loads) * question.days.overlaps(days)
        results = dict.fromkeys(Column, Month())
        if known_days is None:
            message = f"The reading cycle needs dates for {add_months(month, -1):%Y-%m} and {month:%Y-%m}."
            for column in columns:
                results[column], self._carries[column][month] = Month(holds=[message]), Unsettled(is_held=True)
            return results

        real = None
        if contract and is_member:
            real = replace(
                _Bases(contract, month, days, self._edition, self._look_back).basis(contract), manual_items=()
            )
        is_ours = bool(contract and is_settled_here(contract, month, days) and month not in self._billed_elsewhere)
        for column in columns:
            basis = real if real and column is Column.ACTUAL else self._supposed(column, month, days, real)
            sheet = settle(replace(basis, earlier={**basis.earlier, **self._carries[column]}))
            sheet.holds += self._lacking_estimates(basis) if column is Column.IGNORED else []
            results[column] = Month.of(sheet)
            if is_ours or not (column is Column.ACTUAL or question.continued):
                self._carries[column][month] = Unsettled(is_held=True) if sheet.holds else sheet.carry.as_billed()
        return results

    def _supposed(self, column: Column, month: date, days: Days, real: Basis | None) -> Basis:
        question, program = self._question, self._question.program
        parts = [
            Part(
                period=program.calendar.span(stretch.days.first, stretch.days.last),
                days=len(stretch.days),
                days_in_period=len(days),
                tariff=stretch.tariff,
                terms=stretch.terms,
                calendar=program.calendar_under(stretch.tariff),
            )
            for stretch in question.stretches(days)
        ]
        period = Period(parts[0].period.start, parts[-1].period.end)
        # A meter has a reactive channel from its first reactive reading on.
        meters = [
            meter if meter.number in self._reactive_by(period) else replace(meter, reactive=None)
            for meter in self._loads[column]
        ]
        load = Load(self._grid, meters, program.calendar)
        return replace(
            real or Basis(month, question.days, parts, load),
            contract_days=question.days,
            parts=parts,
            load=load,
            obligations=self._obligations_of(period, buys=column is Column.METERED),
            market_prices=self._prices,
            price_node=str(program.price_node or ""),
            shared={},
            earlier=real.earlier if real and question.continued else {},
        )

    def _obligations_of(self, period: Period, *, buys: bool) -> list[Obligation]:
        end = max([period.end, *(each.event.end for each in self._obligations if each.event.start in period)])
        reach = Period(period.start - _LEAD_IN, end)
        return [o if buys else replace(o, nominated_kw={}) for o in self._obligations if o.event.overlaps(reach)]

    def _lacking_estimates(self, basis: Basis) -> list[Remark]:
        why = f"its usual load needs {FEWEST_DAYS} like days with readings in the {DAYS_SEARCHED} before it."
        return [
            Remark("no_baseline", f"{basis.name(obligation)}: {why}")
            for obligation in basis.obligations
            if obligation.event_id in self._unestimated and obligation.event.start in basis.period
        ]

    def _meters(self, span: Period) -> list[MeterLoad]:
        multipliers = self._question.multipliers
        ids = [meter.pk for meter in multipliers]
        series = series_in_effect(ids, Channel.KVARH, self._edition)
        self._reactive_since = list(series.values_list("meter__number", "starts_at"))
        energy, reactive = (stored_readings(ids, each, span, self._edition) for each in (Channel.KWH, Channel.KVARH))
        return [
            MeterLoad(meter.number, multiplier, energy[meter.pk].half_hours(), reactive[meter.pk].half_hours())
            for meter, multiplier in multipliers.items()
        ]

    def _reactive_by(self, period: Period) -> set[str]:
        return {number for number, since in self._reactive_since if since < period.end}

    def _real_events(self, span: Period) -> list[Period]:
        """Those that these meters were really in, under any program. Only then may the load have been reduced."""
        events = Event.objects.standing().overlapping(span)
        real = events.filter(participations__contract__meters__meter__in=list(self._question.multipliers))
        return [event.period for event in real.distinct()]


def _warnings(comparison: Comparison, events: Sequence[Recast]) -> Iterator[str]:
    if held := [f"{month:%Y-%m}" for month in comparison.months if month not in comparison.compared]:
        yield f"The totals leave out {count(len(held), 'held month')} of {len(comparison.months)}: {listed(held)}."
    if not events:
        yield "The program called no event in these months, so they show nothing of the risk."
    if left_out := sum(recast.obligation is None for recast in events):
        yield f"Left out: {count(left_out, 'event')} of {len(events)}."
    if refused := sum(bool(recast.breaches and recast.obligation) for recast in events):
        yield f"Counted, though the tariff's limits would not have allowed it: {count(refused, 'event')}."
    lines = [line for group, its in comparison.by_line() if group.label == Group.OTHER for line in its]
    if alone := [x.label for x in lines if bool(x.amounts[Column.ACTUAL]) != bool(x.amounts[Column.METERED])]:
        yield (
            f"Only one side bills {listed(dict.fromkeys(alone))}. Whatever the standard bill charges in its place "
            "is not in the comparison."
        )
