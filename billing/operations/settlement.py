"""Settling months. The sums are done outside any transaction, so that a long run never holds up a call."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import Min, QuerySet

from billing.models import OutOfDate, Settlement, Statement, TariffText
from billing.operations.corrections import mark
from billing.operations.drafts import Books, Draft, draft, store_drafts
from billing.queries.inputs import sha256_of
from billing.queries.results import Result, held_by, work_out
from billing.queries.review import earlier_totals
from dr_programs import bulk
from dr_programs.bulk import among
from dr_programs.calendars.months import months_between
from dr_programs.limits.contracts import EventsPerContract
from dr_programs.models import Contract, Program
from dr_programs.models import Counter as Sequencer
from dr_programs.operations.participations import note_failures

State = Settlement.State
Results = Callable[[Program, Sequence[int], date, int], Iterator[Result]]

logger = logging.getLogger(__name__)

_UPDATED = [
    "state",
    "version",
    "carry",
    "outcomes",
    "grounds_for_removal",
    "reads_from",
    "reads_until",
    "uses_prices",
    "rests_on_month",
]


def settle_contracts(
    program_id: int, ids: Sequence[int], *, first: date, last: date, at: datetime, by: str
) -> Counter[str]:
    """Settles these months in order, then the later ones that this, or anything else, has left out of date.

    Safe to repeat, and to run twice at once. Returns how many of the months asked for are in each state.
    """
    counts: Counter[str] = Counter()
    for month in months_between(first, last):
        counts += settle_month(program_id, ids, month, at=at, by=by)
    settle_out_of_date(program_id, ids, after=last, at=at, by=by)
    return counts


def settle_out_of_date(
    program_id: int, ids: Sequence[int], *, after: date = date.min, at: datetime, by: str
) -> Counter[str]:
    """Oldest first. A month that changes marks those that rest on it, so they are reached in their turn."""
    counts: Counter[str] = Counter()
    while due := next_out_of_date(ids, after=after):
        after, marked = due
        counts += settle_month(program_id, marked, after, at=at, by=by)
    return counts


def next_out_of_date(ids: Sequence[int], *, after: date) -> tuple[date, list[int]] | None:
    """The first such month of any of these contracts, and the contracts whose it is."""
    month = _marks(ids).filter(settlement__month__gt=after).aggregate(month=Min("settlement__month"))["month"]
    marked = _marks(ids).filter(settlement__month=month).values_list("settlement__contract_id", flat=True)
    return (month, sorted(set(marked))) if month else None


def settle_month(program_id: int, ids: Sequence[int], month: date, *, at: datetime, by: str) -> Counter[str]:
    """An error that nobody foresaw holds the contract that has it, which is found by halving, and no other."""
    try:
        return _settle_month(program_id, ids, month, work_out, at=at, by=by)
    except (OperationalError, InterfaceError):
        # The database is busy or away, which is no contract's fault. The run tries again.
        raise
    except Exception as error:
        if len(ids) > 1:
            halves = (ids[: len(ids) // 2], ids[len(ids) // 2 :])
            return sum((settle_month(program_id, half, month, at=at, by=by) for half in halves), Counter[str]())
        logger.exception("Settling %s failed for contracts %s.", f"{month:%Y-%m}", list(ids))
        return _settle_month(program_id, ids, month, partial(held_by, error), at=at, by=by)


def _settle_month(
    program_id: int, ids: Sequence[int], month: date, results: Results, *, at: datetime, by: str
) -> Counter[str]:
    stored = Settlement.objects.filter(contract__in=among(ids), month=month)
    while True:
        work = _work_out(program_id, ids, month, list(stored.all()), results, at=at, by=by)
        with transaction.atomic():
            lock_contracts(ids)
            if set(stored.values_list("pk", "version")) == {(row.pk, row.version) for row in work.before.values()}:
                return _store(work, month, at)


def lock_contracts(ids: Sequence[int]) -> None:
    list(Contract.objects.filter(pk__in=among(ids)).order_by("pk").select_for_update(no_key=True).values_list("pk"))


def _marks(ids: Sequence[int]) -> QuerySet[OutOfDate]:
    return OutOfDate.objects.filter(settlement__contract__in=among(ids))


@dataclass(frozen=True)
class _Work:
    """A month's new rows, and the stored ones that they were made to replace."""

    program: Program
    before: dict[int, Settlement]
    """By contract, as are the books."""
    books: dict[int, Books]
    marks: list[OutOfDate]
    drafts: list[tuple[Settlement, Draft | None]]


def _work_out(
    program_id: int,
    ids: Sequence[int],
    month: date,
    stored: list[Settlement],
    results: Results,
    *,
    at: datetime,
    by: str,
) -> _Work:
    # Read before the inputs are: a change that comes during the sums then keeps its mark.
    marks = list(_marks(ids).filter(settlement__month=month).select_related("settlement").order_by("pk"))
    edition = Sequencer.current(Sequencer.EDITION)
    program = Program.objects.prefetch_related("versions").get(pk=program_id)
    before, books, causes = {row.contract_id: row for row in stored}, Books.of(stored), defaultdict(list)
    for each in marks:
        causes[each.settlement.contract_id].append(each.cause)
    drafts, totals = [], earlier_totals(ids, month)
    for result in results(program, ids, month, edition):
        contract_id = result.contract.pk
        if result.is_due or books[contract_id].issued:
            new = draft(
                result,
                month,
                books[contract_id],
                causes[contract_id],
                edition,
                earlier_totals=totals.get(contract_id, ()),
                at=at,
                by=by,
            )
            drafts.append((_settlement(result, month, new and new.statement, before.get(contract_id)), new))
    return _Work(program, before, books, marks, drafts)


def _store(work: _Work, month: date, at: datetime) -> Counter[str]:
    program, before, rows = work.program, work.before, [row for row, _ in work.drafts]
    bulk.update([row for row in rows if row.pk], _UPDATED)
    bulk.create([row for row in rows if not row.pk])
    store_drafts(work.drafts, work.books)
    OutOfDate.objects.filter(pk__in=[each.pk for each in work.marks]).delete()

    now = {row.contract_id: row for row in rows}
    if gone := [row for contract_id, row in before.items() if contract_id not in now]:
        Statement.objects.filter(settlement__in=gone).delete()
        Settlement.objects.filter(pk__in=[row.pk for row in gone]).delete()
    changed = [pk for pk in before | now if pk not in before or pk not in now or before[pk].carry != now[pk].carry]
    later = Settlement.objects.filter(contract__in=among(changed), month__gt=month, rests_on_month__lte=month)
    mark(later.values_list("pk", flat=True), f"{month:%B %Y}, on which it rests, has changed.", at)

    if any(kind.limit(EventsPerContract) for v in program.versions.all() for kind in v.tariff.events.values()):
        for row in rows:
            note_failures(row.contract_id, {outcome["event_id"]: outcome["failed"] for outcome in row.outcomes})

    texts = [TariffText(sha256_of(version.source), version.source) for version in program.versions.all()]
    TariffText.objects.bulk_create(texts, ignore_conflicts=True)
    return Counter(str(row.state) for row in rows)


def _settlement(result: Result, month: date, statement: Statement | None, before: Settlement | None) -> Settlement:
    sheet = result.sheet
    period = result.contract.program.calendar.span(result.days.first, result.days.last)
    reach = sheet.basis.load.reach(period) if sheet else period
    is_whole = sheet is not None and not result.holds
    findings = sheet.findings if sheet and is_whole else []
    return Settlement(
        id=before.pk if before else None,
        contract_id=result.contract.pk,
        month=month,
        state=State.HELD if result.holds else State.READY if statement else State.ISSUED,
        version=before.version + 1 if before else 1,
        carry=sheet.carry.as_billed().model_dump(mode="json", exclude_defaults=True) if sheet and is_whole else None,
        outcomes=[vars(outcome) for outcome in sheet.outcomes.values()] if sheet and is_whole else [],
        grounds_for_removal=" ".join(f.message for f in findings if f.code in ("may_remove", "may_discontinue")),
        reads_from=reach.start,
        reads_until=reach.end,
        uses_prices=bool(sheet and sheet.uses_prices),
        rests_on_month=sheet.rests_on_month if sheet else None,
    )
