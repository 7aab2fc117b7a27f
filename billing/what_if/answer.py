"""Each month settled four ways, in memory. No transaction is opened, so a call never waits for a what-if."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from billing.charges.basis import Basis, Obligation, Part
from billing.charges.carry import Carry, Unsettled
from billing.charges.holds import Held, Remark
from billing.charges.level import level_at
from billing.charges.load import Grid, Load, MeterLoad
from billing.charges.settlement import settle
from billing.charges.worksheet import Worksheet
from billing.queries.bases import Bases, calendar_month, is_settled_here
from billing.queries.links import Link
from billing.queries.meters import events_of_meters
from billing.queries.readings import series_in_effect, stored_readings
from billing.readers.series import Channel
from billing.what_if import checks
from billing.what_if.comparison import Column, Comparison, Month
from billing.what_if.conduct import as_in
from billing.what_if.events import Recast, recast_events
from billing.what_if.loads import DAYS_SEARCHED, FEWEST_DAYS, QUARTER_HOUR, Levels, complying, ignoring
from billing.what_if.question import Question
from billing.what_if.warnings import warnings
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, HALF_HOUR, Period, floor
from dr_programs.models import Counter
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import refuse_any
from dr_programs.tariffs.eligibility import Days

_SUPPOSED = (Column.METERED, Column.COMPLIED, Column.IGNORED)
_LEAD_IN = 120 * DAY
"""Readings and events from before the first month, for like days. A tariff may ask for more."""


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
    notes = [*checks.ineligibility(question), *warnings(question, comparison, events)]
    return Answer(question, comparison, events, notes, list(checks.assumptions(question)))


class _Run:
    def __init__(self, question: Question) -> None:
        self._question, self._edition = question, Counter.current(Counter.EDITION)
        program, contract = question.program, question.contract
        self.period = program.calendar.span(question.span.first, question.span.last)
        self._lead_in = max(_LEAD_IN, *(tariff.event_days_before * DAY for tariff in question.tariffs))
        self.events = recast_events(question, Period(self.period.start - self._lead_in, self.period.end), self._edition)
        obligations = [recast.obligation for recast in self.events if recast.obligation]
        start = min([self.period.start - self._lead_in, *(each.event.start for each in obligations)])
        span = Period(start, max([self.period.end, *(each.event.end for each in obligations)]))
        self._grid = Grid(floor(span.start, DAY))
        self._prices = cache(lambda market: hourly_prices(program.price_node_id, market, span, self._edition))
        self._look_back = max(tariff.look_back for tariff in question.tariffs)
        self._billed_elsewhere = set(contract.history.values_list("month", flat=True)) if contract else set()
        self._carries: dict[Column, dict[date, Carry | Unsettled]] = {column: {} for column in Column}

        self._obligations = {column: as_in(column, obligations, self.period, program.calendar) for column in _SUPPOSED}
        links = question.links(span)
        self._links = [link for link in links if not link.is_generator]
        series = series_in_effect([link.meter_id for link in self._links], Channel.KVARH, self._edition)
        self._reactive_since = list(series.values_list("meter__number", "starts_at"))
        metered = self._meters(self._links, span)
        self._generators = self._meters([link for link in links if link.is_generator], span)
        within = [each for each in obligations if each.event.overlaps(self.period) and not each.is_declined]
        calendar = program.calendar_under(question.tariff_on(question.span.last))
        real = self._real_events(span)
        reduced = [each for each in within if not each.rules.devices and any(map(each.event.overlaps, real))]
        event_days = {day for period in real for day in calendar.days(period)}
        ignored, self._unestimated = ignoring(self._grid, metered, reduced, event_days, calendar)
        complied = complying(self._grid, metered, self._levels(metered, within))
        self._loads = {Column.METERED: metered, Column.COMPLIED: complied, Column.IGNORED: ignored}

    def settle_month(self, month: date) -> dict[Column, Month]:
        question, contract = self._question, self._question.contract
        known_days = question.billing_days(month)
        days = known_days or calendar_month(month)
        is_member = contract is not None and contract.is_in_force(days)
        columns = [Column.ACTUAL] * is_member + list(self._loads) * question.days.overlaps(days)
        results = dict.fromkeys(Column, Month())
        if known_days is None:
            message = f"The reading cycle needs dates for {add_months(month, -1):%Y-%m} and {month:%Y-%m}."
            for column in columns:
                results[column], self._carries[column][month] = Month(holds=[message]), Unsettled(is_held=True)
            return results

        real = None
        if contract and is_member:
            bases = Bases(contract.program, [contract], month, days, self._edition, look_back=self._look_back)
            real = replace(bases.basis(contract), manual_items=())
        is_ours = bool(contract and is_settled_here(contract, month, days) and month not in self._billed_elsewhere)
        for column in columns:
            basis = real if real and column is Column.ACTUAL else self._supposed(column, month, days, real)
            sheet = settle(replace(basis, earlier={**basis.earlier, **self._carries[column]}))
            sheet.holds += self._lacking_estimates(basis) if column is Column.IGNORED else []
            results[column] = Month.of(sheet)
            if is_ours or not (column is Column.ACTUAL or question.continued):
                self._carries[column][month] = Unsettled(is_held=True) if sheet.holds else sheet.carry.as_billed()
        return results

    def _parts(self, days: Days) -> list[Part]:
        program = self._question.program
        return [
            Part.of(stretch.days, days, stretch.tariff, stretch.terms, program.calendar_under(stretch.tariff))
            for stretch in self._question.stretches(days)
        ]

    def _levels(self, metered: list[MeterLoad], within: list[Obligation]) -> Levels:
        """A baseline leaves out event days and hours, so that of the metered load holds for the complying one too."""
        question = self._question
        load = Load(self._grid, metered, question.program.calendar)
        basis = Basis(
            question.first, question.days, self._parts(question.span), load, self._obligations[Column.METERED]
        )
        sheet, levels = Worksheet(basis), Levels()
        for obligation in within:
            is_measurable = obligation.terms.firm_kw is not None or obligation.event.start in basis.period
            if obligation.rules.asks_for_a_level and is_measurable:
                # Without a baseline, the month is held when it is settled.
                with suppress(Held):
                    for step, found in ((HALF_HOUR, levels.half_hours), (QUARTER_HOUR, levels.quarter_hours)):
                        found += [(at, level_at(at, obligation, sheet)) for at in obligation.judged_by(step)]
        return levels

    def _supposed(self, column: Column, month: date, days: Days, real: Basis | None) -> Basis:
        question, program, parts = self._question, self._question.program, self._parts(days)
        period = Period(parts[0].period.start, parts[-1].period.end)
        # A meter has a reactive channel from its first reactive reading on.
        meters = [
            meter if meter.number in self._reactive_by(period) else replace(meter, reactive=None)
            for meter in self._loads[column]
        ]
        load = Load(self._grid, meters, program.calendar, self._generators)
        return replace(
            real or Basis(month, question.days, parts, load),
            contract_days=question.days,
            parts=parts,
            load=load,
            obligations=self._obligations_of(period, column),
            devices=question.devices,
            market_prices=self._prices,
            price_node=str(program.price_node or ""),
            shared={},
            earlier=real.earlier if real and question.continued else {},
        )

    def _obligations_of(self, period: Period, column: Column) -> list[Obligation]:
        obligations = self._obligations[column]
        end = max([period.end, *(each.event.end for each in obligations if each.event.start in period)])
        return [each for each in obligations if each.event.overlaps(Period(period.start - self._lead_in, end))]

    def _lacking_estimates(self, basis: Basis) -> list[Remark]:
        why = f"its usual load needs {FEWEST_DAYS} like days with readings in the {DAYS_SEARCHED} before it."
        return [
            Remark("no_baseline", f"{basis.name(obligation)}: {why}")
            for obligation in basis.obligations
            if obligation.event_id in self._unestimated and obligation.event.start in basis.period
        ]

    def _meters(self, links: list[Link], span: Period) -> list[MeterLoad]:
        ids = [link.meter_id for link in links]
        energy, reactive = (stored_readings(ids, each, span, self._edition) for each in (Channel.KWH, Channel.KVARH))
        return [link.load(energy[link.meter_id], reactive[link.meter_id]) for link in links]

    def _reactive_by(self, period: Period) -> set[str]:
        return {number for number, since in self._reactive_since if since < period.end}

    def _real_events(self, span: Period) -> list[Period]:
        """Those that these meters were really in, under any program. Only then may the load have been reduced."""
        return [event.period for event in events_of_meters([link.meter_id for link in self._links], span)]
