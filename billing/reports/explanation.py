"""A statement as it is shown to people, on a page or in a PDF: each line with what it rests on."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.safestring import SafeString, mark_safe

from billing.charges.holds import Remark
from billing.charges.load import periods_of
from billing.curves import Curve
from billing.models import Statement, StatementLine
from billing.queries.curves import contract_curve, links_curve
from billing.queries.links import Link
from billing.reports.charts import chart
from billing.reports.wording import cause_to_customer, to_customer
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HALF_HOUR, HOUR, Period, ceiling, floor, merged
from dr_programs.figures import listed
from dr_programs.models import Event, Participation


@dataclass(frozen=True)
class EventPart:
    """An event of the statement's period, as it stood when the statement was settled."""

    event_id: int
    name: str
    summary: str
    failed: bool
    chart: SafeString


@dataclass(frozen=True)
class ExplainedLine:
    line: StatementLine
    event: EventPart | None
    chart: SafeString | None
    formula: str = ""


class Explanation:
    """Drawn from the statement's own inputs and edition, so that later corrections do not alter it."""

    def __init__(self, statement: Statement, *, for_customer: bool = False) -> None:
        self.statement = statement
        self._words = to_customer if for_customer else lambda text, code="": text
        self.causes = list(dict.fromkeys(map(cause_to_customer if for_customer else str, statement.causes)))
        self._inputs: dict[str, Any] = statement.inputs
        self.calendar = Calendar(ZoneInfo(self._inputs.get("timezone", "UTC")))
        self._periods = {event["id"]: _period(event["revisions"][-1]) for event in self._inputs.get("events", [])}

    @cached_property
    def events(self) -> dict[int, EventPart]:
        outcomes = {outcome["event_id"]: outcome for outcome in self.statement.outcomes}
        found = Event.objects.filter(pk__in=outcomes).select_related("program").order_by("starts_at")
        return {
            event.pk: EventPart(
                event.pk,
                f"{event.title}, {self.calendar.period_text(self._periods[event.pk])}",
                self._words(outcomes[event.pk]["summary"]),
                outcomes[event.pk]["failed"],
                self._chart(around(self._periods[event.pk]), [self._periods[event.pk]]),
            )
            for event in found
        }

    @cached_property
    def lines(self) -> list[ExplainedLine]:
        found = []
        for line in self.statement.lines.select_related("event"):
            event = self.events.get(line.event_id or 0)
            chart = event.chart if event else self.period_chart if line.half_hours else None
            found.append(ExplainedLine(line, event, chart, self._words(line.formula)))
        return found

    @property
    def corrects(self) -> str:
        """The titles of what was issued for the month before this."""
        earlier = self.statement.settlement.statements.filter(sequence__lt=self.statement.sequence).defer("inputs")
        return listed(each.title for each in earlier.order_by("sequence"))

    @property
    def findings(self) -> list[Remark]:
        return [Remark(each["code"], self._words(each["message"], each["code"])) for each in self.statement.findings]

    @property
    def events_without_lines(self) -> list[EventPart]:
        with_lines = {each.line.event_id for each in self.lines}
        return [event for event in self.events.values() if event.event_id not in with_lines]

    @cached_property
    def period_chart(self) -> SafeString:
        return self._chart(
            self.calendar.span(self.statement.starts_on, self.statement.ends_on), list(self._periods.values())
        )

    @property
    def checks(self) -> dict[date, Decimal]:
        """What is settled by check, and not on the bill, by its due date."""
        totals: dict[date, Decimal] = {}
        for each in self.lines:
            if due_on := each.line.check_due_on:
                totals[due_on] = totals.get(due_on, Decimal(0)) + each.line.amount
        return totals

    @property
    def on_the_bill(self) -> Decimal:
        return (self.statement.total or Decimal(0)) - sum(self.checks.values())

    def half_hours(self, line: StatementLine) -> Iterator[tuple[str, float, float, bool]]:
        """Each half hour behind the line: its start, kW and kWh, and whether it is estimated."""
        if not (periods := merged(periods_of(line.half_hours))):
            return
        curve = self._curve(Period(periods[0].start, periods[-1].end))
        for period in periods:
            slots = curve.slots(period)
            for start, kw, estimated in zip(
                period.whole(HALF_HOUR), curve.values[slots], curve.estimated[slots], strict=True
            ):
                yield self.calendar.time_text(start), float(kw), float(kw) / 2, bool(estimated)

    def _curve(self, period: Period) -> Curve:
        links = [Link.from_inputs(meter) for meter in self._inputs.get("meters", [])]
        return links_curve([link for link in links if not link.is_generator], period, self.statement.edition)

    def _chart(self, period: Period, events: list[Period]) -> SafeString:
        day = max(self.statement.starts_on, self.calendar.day_of(period.start + 3 * HOUR)).isoformat()
        terms = [row for row in self._inputs.get("terms", []) if row.get("effective_on", "") <= day]
        firm_kw = float(terms[-1]["firm_kw"]) if terms and "firm_kw" in terms[-1] else None
        return mark_safe(chart(self._curve(period), self.calendar, firm_kw=firm_kw, shaded=events))


def around(event: Period) -> Period:
    return Period(floor(event.start, HOUR) - 3 * HOUR, ceiling(event.end, HOUR) + 2 * HOUR)


def event_chart(participation: Participation) -> SafeString:
    """From the latest readings."""
    event, firm_kw = participation.event, participation.terms.firm_kw
    curve = contract_curve(participation.contract, around(event.period))
    firm = None if firm_kw is None else float(firm_kw)
    return mark_safe(chart(curve, event.program.calendar, firm_kw=firm, shaded=[event.period]))


def _period(revision: dict[str, str]) -> Period:
    return Period(datetime.fromisoformat(revision["start"]), datetime.fromisoformat(revision["end"]))
