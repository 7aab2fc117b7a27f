"""A program year by customer class, with the figures that the demand-response schedule of Form EIA-861 asks for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from billing.models import ManualLine, Settlement, StatementLine
from billing.reports.tables import Cell, Table
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, HOUR, Period, floor, merged
from dr_programs.figures import hours, rounded
from dr_programs.models import Contract, Customer, Event, OpeningMonth, Participation, Program
from dr_programs.queries.overview import contracted_kw
from dr_programs.refusals import Refusal

_NOT_INCENTIVES = ("unused_replacement_credit", "bill_protection_credit")
_TAKEN_BACK = ("credit_forfeit", "credit_clawback", "discount_refund", "minimum_bill_adjustment")
_COLUMNS = (
    *(
        "Class",
        "Customers enrolled",
        "Energy saved (MWh)",
        "Potential peak reduction (MW)",
        "Actual peak reduction (MW)",
    ),
    *("Incentives (thousand $)", "Responses not measured", "Months held"),
)


class _Response(NamedTuple):
    """What one contract did in one event."""

    contract_id: int
    customer_class: str
    period: Period
    kw: Fraction | None


def regulator_report(first: date, last: date, peak_at: datetime | None = None) -> Table:
    """`peak_at` is in the hour of the system's peak. Without it, the hour of the greatest reduction stands in."""
    calendar, last_day = Calendar(timezone.get_default_timezone()), add_months(last, 1) - DAY
    year = calendar.span(first, last_day)
    if peak_at and peak_at not in year:
        raise Refusal("The system's peak must be within the months of the report.")
    programs = [each for each in Program.objects.prefetch_related("versions") if _is_demand_response(each)]
    contracts = Contract.objects.filter(program__in=programs).covering(first, last_day)
    responses = list(_responses(programs, year, first, last))
    peak = floor(peak_at, HOUR) if peak_at else _greatest_hour(responses)
    peak_day = calendar.day_of(peak) if peak else min(last_day, timezone.localdate())
    settlements = Settlement.objects.filter(contract__program__in=programs, month__range=(first, last))

    def row(title: str, classes: Sequence[str]) -> list[Cell]:
        own = contracts.filter(customer__customer_class__in=classes)
        months = settlements.filter(contract__customer__customer_class__in=classes)
        elsewhere = OpeningMonth.objects.filter(contract__in=own, month__range=(first, last))
        theirs = [each for each in responses if each.customer_class in classes]
        return [
            title,
            own.values("customer").distinct().count(),
            rounded(_kwh(theirs) / 1000, 3),
            rounded(contracted_kw(own.covering(peak_day), peak_day) / 1000, 3),
            rounded(_kw_in(peak, theirs) / 1000 if peak else 0, 3),
            rounded((_incentives(months) + sum(elsewhere.values_list("credit", flat=True))) / 1000, 3),
            sum(each.kw is None for each in theirs),
            months.filter(state=Settlement.State.HELD).count(),
        ]

    rows = [row(label, [value]) for value, label in Customer.Class.choices]
    rows += [row("No class given", [""])] if contracts.filter(customer__customer_class="").exists() else []
    source = "as given" if peak_at else "the hour of greatest reduction, as the system's peak was not given"
    summary = [("Peak hour", f"{calendar.time_text(peak)}, {source}" if peak else "No event was measured")]
    return Table(_COLUMNS, [*rows, row("Total", ["", *Customer.Class.values])], summary=summary)


def _is_demand_response(program: Program) -> bool:
    """A program that only varies its prices is not, and the form asks about those elsewhere."""
    return any(kind.asks != "conserve" for each in program.versions.all() for kind in each.tariff.events.values())


def _responses(programs: list[Program], year: Period, first: date, last: date) -> Iterator[_Response]:
    # A reading cycle can put an event in the billing month before or after its own.
    months = (add_months(first, -1), add_months(last, 2))
    settled = Settlement.objects.filter(contract__program__in=programs, month__range=months).exclude(outcomes=[])
    delivered = {
        (contract_id, outcome["event_id"]): outcome["delivered_kw"]
        for contract_id, outcomes in settled.values_list("contract", "outcomes")
        for outcome in outcomes
    }
    events = Event.objects.standing().filter(program__in=programs, starts_at__gte=year.start, starts_at__lt=year.end)
    for event in events.filter(ends_at__lte=timezone.now()).prefetch_related("revisions", "program__versions"):
        parts: QuerySet[Participation] = event.participations.select_related("contract__customer")
        for part in parts.prefetch_related("contract__terms", "contract__options").iterator(2000):
            if part.is_bound and (period := part.obligation):
                kw = delivered.get((part.contract_id, event.pk))
                yield _Response(part.contract_id, part.contract.customer.customer_class, period, kw and Fraction(kw))


def _kwh(responses: list[_Response]) -> Fraction:
    """Where an emergency falls inside another event, the time that they share is counted once."""
    total, counted = Fraction(0), defaultdict[int, list[Period]](list)
    for each in sorted((each for each in responses if each.kw is not None), key=lambda each: each.period.length):
        shared = sum(hours(each.period.shared(other)) for other in counted[each.contract_id])
        total += (each.kw or 0) * (hours(each.period.length) - shared)
        counted[each.contract_id] = merged([*counted[each.contract_id], each.period])
    return total


def _kw_in(hour: datetime, responses: list[_Response]) -> Fraction:
    """The mean reduction over that clock hour."""
    during = Period.of(hour, HOUR)
    return _kwh([each._replace(period=part) for each in responses if (part := each.period.common(during))])


def _greatest_hour(responses: list[_Response]) -> datetime | None:
    by_hour = defaultdict(list)
    for each in responses:
        for hour in each.period.touched(HOUR) if each.kw is not None else ():
            by_hour[hour].append(each)
    return max(sorted(by_hour), key=lambda hour: _kw_in(hour, by_hour[hour]), default=None)


def _incentives(settlements: QuerySet[Settlement]) -> Decimal:
    """Credits, less those that were forfeited, withheld or taken back and not waived."""
    waivers = ManualLine.objects.filter(waives_code__in=_TAKEN_BACK).values("pk")
    counts = (
        Q(code__endswith="_credit") & ~Q(code__in=_NOT_INCENTIVES) | Q(code__in=_TAKEN_BACK) | Q(item_id__in=waivers)
    )
    lines = StatementLine.objects.filter(counts, statement__settlement__in=settlements)
    return -sum(lines.values_list("amount", flat=True).iterator(), Decimal(0))
