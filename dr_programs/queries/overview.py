"""Programs and events at a glance."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Case, F, Func, IntegerField, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce

from dr_programs.calendars.periods import DAY
from dr_programs.models import Contract, ContractTerms, Event, Participation, Program
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.queries.limits import Allowance, allowances
from dr_programs.tariffs.schema import Tariff

_WARNING_OF_A_DUE_EVENT = 45 * DAY


@dataclass(frozen=True)
class Overview:
    program: Program
    tariff: Tariff | None = None
    """None if its first version is still to come."""
    contracts: int = 0
    contracted_kw: Decimal = Decimal(0)
    allowances: list[Allowance] = field(default_factory=list)
    due: list[tuple[str, str, date]] = field(default_factory=list)
    """The kind, title and last day of each event that the utility must soon call."""

    @property
    def kinds(self) -> dict[str, str]:
        return (
            {name: kind.title for name, kind in self.tariff.events.items()} if self.tariff else self.program.kind_titles
        )

    @property
    def contracted_mw(self) -> Decimal:
        return self.contracted_kw / 1000


def program_overviews(at: datetime) -> list[Overview]:
    return [_overview(program, at) for program in Program.objects.prefetch_related("versions")]


def _overview(program: Program, at: datetime) -> Overview:
    today = program.calendar.day_of(at)
    if not any(version.first_day <= today for version in program.versions.all()):
        return Overview(program)
    tariff, contracts = program.tariff_on(today), Contract.objects.filter(program=program).covering(today)
    kw = contracted_kw(contracts, today) if "firm_kw" in tariff.required_terms | tariff.optional_terms else Decimal(0)
    return Overview(program, tariff, contracts.count(), kw, allowances(program, at), list(_due(program, tariff, today)))


def contracted_kw(contracts: ContractQuerySet, day: date) -> Decimal:
    """The interruptible or curtailable load of these contracts on that day."""
    terms = ContractTerms.objects.filter(Q(effective_on=None) | Q(effective_on__lte=day), contract=OuterRef("pk"))
    latest = terms.order_by(F("effective_on").desc(nulls_last=True)).values(
        kw=Coalesce("interruptible_kw", "max_curtailable_kw", "guaranteed_drop_kw", F("typical_kw") - F("firm_kw"))
    )
    return sum(filter(None, contracts.annotate(kw=Subquery(latest[:1])).values_list("kw", flat=True)), Decimal(0))


def _due(program: Program, tariff: Tariff, today: date) -> Iterator[tuple[str, str, date]]:
    for name, kind in tariff.events.items():
        if not kind.due:
            continue
        opens, closes, last_day = kind.due.dates(today)
        called = program.events.standing()
        is_met = (
            called.filter(kind=kind.due.unless_called).overlapping(program.calendar.span(opens, closes))
            | called.filter(kind=name).overlapping(program.calendar.span(opens, last_day))
        ).exists()
        if not is_met and last_day - _WARNING_OF_A_DUE_EVENT <= today <= last_day:
            yield name, kind.title, last_day


def with_answers(events: QuerySet[Event], at: datetime) -> Any:
    """Each that is not over, with how many customers were `asked` and how many have `answered` its latest revision."""

    def counted(**conditions: Any) -> Case:
        rows = Participation.objects.filter(event=OuterRef("pk"), **conditions)
        return Case(
            When(ends_at__gt=at, then=rows.values(number=Func(template="COUNT(*)", output_field=IntegerField())))
        )

    related = events.select_related("program").prefetch_related("program__versions")
    return related.annotate(asked=counted(), answered=counted(acknowledged_revision=OuterRef("revision")))
