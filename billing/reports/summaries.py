"""The reports: events, program years, failures that allow removal, ECE revenue, and checks."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from django.db.models import Q, QuerySet
from django.urls import reverse

from billing.charges.worksheet import PENALTIES
from billing.models import ManualLine, Settlement, Statement, StatementLine
from billing.reports.tables import Cell, Table
from dr_programs.calendars.months import add_months, month_of
from dr_programs.calendars.periods import DAY
from dr_programs.figures import hours, listed, rounded
from dr_programs.limits.caps import YearlyCap
from dr_programs.models import Event, Program
from dr_programs.tariffs.charges import FirmLoadPenalty

_NO_DOLLARS = Decimal("0.00")


def events_report(first: date, last: date) -> Table:
    rows: list[list[Cell]] = []
    links = []
    for program in Program.objects.prefetch_related("versions"):
        period = program.calendar.span(first, add_months(last, 1) - DAY)
        events = (
            program.events.standing()
            .filter(starts_at__gte=period.start, starts_at__lt=period.end)
            .order_by("starts_at")
        )
        outcomes = _outcomes(program, add_months(first, -1), add_months(last, 2)) if events else {}
        for event in events:
            found = outcomes.get(event.pk, [])
            asked, delivered = (
                [Decimal(o[key]) for _, o in found if o[key] is not None] for key in ("asked_kw", "delivered_kw")
            )
            rows.append(
                [
                    *(str(event), program.name, event.participations.count(), len(delivered)),
                    *(rounded(sum(kws, Decimal(0)) / 1000, 3) if kws else None for kws in (asked, delivered)),
                    listed((name for name, outcome in found if outcome["failed"]), at_most=200),
                ]
            )
            links.append(reverse("admin:event", args=[event.pk]))
    return Table(("Event", "Program", "Customers", "Measured", "MW asked", "MW delivered", "Failed"), rows, links)


def _outcomes(program: Program, first: date, last: date) -> dict[int, list[tuple[str, dict[str, str]]]]:
    settlements = Settlement.objects.filter(contract__program=program, month__range=(first, last)).exclude(outcomes=[])
    found = defaultdict(list)
    for name, account, outcomes in settlements.values_list(
        "contract__customer__name", "contract__customer__account", "outcomes"
    ):
        for outcome in outcomes:
            found[outcome["event_id"]].append((f"{name} ({account})", outcome))
    return found


def years_report(first: date, last: date) -> Table:
    """A program's year is that of its yearly cap, or the calendar's. Each year that the months touch is shown whole."""
    columns = ("Program", "Year from", "Events used", "Hours used", "Credits", "Penalties", "Other lines", "Held")
    return Table(
        columns,
        [row for program in Program.objects.prefetch_related("versions") for row in _years(program, first, last)],
    )


def _years(program: Program, first: date, last: date) -> Iterator[list[Cell]]:
    kinds = [kind for version in program.versions.all() for kind in version.tariff.events.values()]
    first_month = next((cap.first_month for kind in kinds for cap in kind.limits if isinstance(cap, YearlyCap)), 1)
    for year in program.calendar.years(program.calendar.span(first, last), first_month):
        begins = program.calendar.day_of(year.start)
        events: dict[str, list[Fraction]] = defaultdict(list)
        for event in program.events.standing().overlapping(year):
            events[event.title].append(hours(event.period.shared(year)))
        months = Settlement.objects.filter(contract__program=program, month__range=(begins, add_months(begins, 11)))
        by_code: dict[str, Decimal] = defaultdict(Decimal)
        for code, amount in (
            StatementLine.objects.filter(statement__settlement__in=months).values_list("code", "amount").iterator()
        ):
            by_code["penalty" if code in PENALTIES else "credit" if code.endswith("_credit") else "other"] += amount
        yield [
            program.name,
            begins,
            "; ".join(f"{title}: {len(lengths)}" for title, lengths in events.items()),
            "; ".join(f"{title}: {rounded(sum(lengths), 2).normalize():f}" for title, lengths in events.items()),
            *(by_code[group] + _NO_DOLLARS for group in ("credit", "penalty", "other")),
            months.filter(state=Settlement.State.HELD).count(),
        ]


def removals_report(first: date, last: date) -> Table:
    found = Settlement.objects.filter(month__range=(first, last)).exclude(grounds_for_removal="").order_by("month")
    settlements = list(found.select_related("contract__customer", "contract__program"))
    return Table(
        ("Customer", "Program", "Month", "Grounds", "Contract ends"),
        [
            (
                str(s.contract.customer),
                s.contract.program.name,
                f"{s.month:%Y-%m}",
                s.grounds_for_removal,
                s.contract.ends_on,
            )
            for s in settlements
        ],
        [reverse("admin:dr_programs_contract_change", args=[s.contract_id]) for s in settlements],
    )


def ece_report(first: date, last: date) -> Table:
    """Issued charges, less waivers of them. The tax is taken out at the rate that grossed them up."""
    waivers = ManualLine.objects.filter(waives_code="ece_charge").values("pk")
    lines = _issued_lines().filter(Q(code="ece_charge") | Q(item_id__in=waivers), statement__month__range=(first, last))
    revenue: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
    for month, event_id, amount in lines.values_list("statement__month", "event", "amount"):
        revenue[month, event_id] += amount
    rows: list[list[Cell]] = []
    for (month, event_id), amount in sorted(revenue.items()):
        event = Event.objects.get(pk=event_id)
        if amount and (rules := event.rules.charge(FirmLoadPenalty)):
            tax = rounded(Fraction(amount) * rules.tax_rate, 2)
            rows.append([str(event), event.program.name, f"{month:%Y-%m}", amount, tax, amount - tax])
    totals = [sum((cell for row in rows if isinstance(cell := row[n], Decimal)), _NO_DOLLARS) for n in (3, 4, 5)]
    columns = ("Event", "Program", "Month", "ECE revenue", "CAT", "Net, to Rider DSE")
    return Table(columns, [*rows, ["Total", "", "", *totals]] if rows else [])


def checks_report(first: date, last: date) -> Table:
    """Netted by the calendar month of the event, whatever statements the lines are on."""
    net: dict[tuple[date, str, str, date | None], Decimal] = defaultdict(Decimal)
    lines = (
        _issued_lines()
        .exclude(check_due_on=None)
        .filter(statement__month__range=(add_months(first, -1), add_months(last, 2)))
    )
    for line in lines.select_related("statement", "event__program"):
        statement = line.statement
        month = month_of(line.event.program.calendar.day_of(line.event.starts_at)) if line.event else statement.month
        if first <= month <= last:
            net[month, statement.account, statement.customer_name, line.check_due_on] += line.amount
    rows = [
        (name, account, f"{month:%Y-%m}", due_on, -amount)
        for (month, account, name, due_on), amount in sorted(net.items())
    ]
    return Table(("Customer", "Account", "Month", "Due", "To pay the customer"), rows)


def _issued_lines() -> QuerySet[StatementLine]:
    return StatementLine.objects.filter(statement__status=Statement.Status.ISSUED)
