"""What a change would do to issued months, found by settling them again and then taking that back."""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Count, Exists, Max, OuterRef, QuerySet

from billing.models import OutOfDate, Statement
from billing.operations.settlement import next_out_of_date, settle_month
from dr_programs.figures import count, listed
from dr_programs.models import Contract

MOST_CONTRACTS = 20
MOST_SECONDS = 1.0
"""The change's locks are held meanwhile, and a call may be waiting for them."""
_MONTHS_IN_ANY_CASE = 3
_MOST_NAMED = 3


@dataclass
class MonthImpact:
    month: date
    statements: int = 0
    """How many contracts' issued statements the change reaches."""
    dollars: Decimal | None = None
    """Of the adjustments that would then be drafted; a charge if positive. None if the month was not worked out."""
    drafted: Decimal = Decimal("0.00")
    """Of those that are drafted now, which they would replace."""
    holds: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Impact:
    months: list[MonthImpact]
    contracts: int
    sampled: int
    """How many of the contracts the dollars are of."""
    whose: str
    has_earlier_changes: bool
    """The months were out of date already, and the dollars include the reason for that."""

    @property
    def dollars(self) -> Decimal:
        return sum(filter(None, (each.dollars for each in self.months)), Decimal("0.00"))

    @property
    def is_whole(self) -> bool:
        return self.sampled == self.contracts and all(each.dollars is not None for each in self.months)


def last_mark() -> int:
    """Read before the change, in its transaction."""
    return int(OutOfDate.objects.aggregate(last=Max("pk", default=0))["last"])


def impact_since(mark: int, *, at: datetime, by: str) -> Impact | None:
    """Of what has put months out of date since that mark. None if it reaches no issued statement."""
    issued = Statement.objects.filter(status=Statement.Status.ISSUED)
    then_or_later = issued.filter(
        settlement__contract=OuterRef("settlement__contract"), month__gte=OuterRef("settlement__month")
    )
    marks = OutOfDate.objects.filter(Exists(then_or_later), pk__gt=mark)
    contracts = Contract.objects.filter(pk__in=marks.values("settlement__contract")).order_by("pk")
    if not (sample := dict(contracts.values_list("pk", "program")[:MOST_CONTRACTS])):
        return None
    reached = issued.filter(settlement__in=marks.values("settlement")).order_by().values_list("month")
    months = {month: MonthImpact(month, n) for month, n in reached.annotate(Count("settlement", distinct=True))}
    has_earlier = OutOfDate.objects.filter(settlement__contract__in=sample, pk__lte=mark).exists()
    with transaction.atomic():
        _price(sample, months, at=at, by=by)
        transaction.set_rollback(True)
    total, names = contracts.count(), (str(each.customer) for each in contracts[:_MOST_NAMED])
    whose = listed(names) if total <= _MOST_NAMED else count(total, "contract")
    return Impact([months[key] for key in sorted(months)], total, len(sample), whose, has_earlier) if months else None


def _price(sample: dict[int, int], months: dict[date, MonthImpact], *, at: datetime, by: str) -> None:
    """Oldest first, so that a month that rests on a changed one is reached in its turn."""
    deadline, month, done = time.monotonic() + MOST_SECONDS, date.min, 0
    while due := next_out_of_date(list(sample), after=month):
        month, ids = due
        if done >= _MONTHS_IN_ANY_CASE and time.monotonic() > deadline:
            months.setdefault(month, MonthImpact(month, len(ids)))
            return
        adjustments = Statement.objects.filter(settlement__contract__in=ids, month=month, sequence__gt=1)
        adjustments = adjustments.exclude(status=Statement.Status.ISSUED)
        drafted, by_program = _totals(adjustments), defaultdict(list)
        for pk in ids:
            by_program[sample[pk]].append(pk)
        for program_id, its_ids in by_program.items():
            settle_month(program_id, its_ids, month, at=at, by=by)
        done += 1
        if month in months or adjustments.exists():
            found = months.setdefault(month, MonthImpact(month, adjustments.count()))
            found.dollars, found.drafted = _totals(adjustments), drafted
            found.holds = [hold["message"] for each in adjustments.values_list("holds", flat=True) for hold in each]


def _totals(statements: QuerySet[Statement]) -> Decimal:
    return sum(filter(None, statements.values_list("total", flat=True)), Decimal("0.00"))
