"""Settling and issuing at any scale. A run is rows that workers claim, so it survives them and needs no resuming."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from itertools import groupby

from django.db import DatabaseError, transaction
from django.db.models import F, Q, QuerySet

from billing.models import OutOfDate, Run, RunPart, Settlement, Statement
from billing.operations.issuing import issue_statements
from billing.operations.settlement import settle_contracts, settle_out_of_date
from dr_programs.calendars.months import add_months, months_between
from dr_programs.calendars.periods import DAY
from dr_programs.figures import count
from dr_programs.models import Contract
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal
from dr_programs.workers import lease, wake

_STATEMENTS_IN_A_PART = 1000
_ISSUED_IN_A_PART = 250
"""Fewer, as their notices are written with the lock held."""
_MOST_TRIES = 5
_MOST_MONTHS = 240

logger = logging.getLogger(__name__)


def start_settling(contracts: ContractQuerySet, *, first: date, last: date, at: datetime, by: str) -> Run:
    if last < first:
        raise Refusal("The last month is before the first.")
    if (months := len(months_between(first, last))) > _MOST_MONTHS:
        raise Refusal(f"Settle at most {_MOST_MONTHS} months at once.")
    # A reading cycle can put a month's period up to 46 days before the month, or 15 after it.
    near = Contract.objects.covering(first - 46 * DAY, add_months(last, 1) + 15 * DAY).exclude(cycle=None)
    in_force = Contract.objects.covering(first, add_months(last, 1) - DAY) | near
    settled = Settlement.objects.filter(month__range=(first, last)).values("contract")
    chosen = contracts.filter(Q(pk__in=in_force.values("pk")) | Q(pk__in=settled)).order_by("program_id", "pk")
    run = Run(action=Run.Action.SETTLE, first_month=first, last_month=last, at=at, by=by)
    return _start(run, chosen.values_list("program_id", "pk"), max(1, _STATEMENTS_IN_A_PART // months))


def start_refreshing(*, at: datetime, by: str) -> Run:
    """Settles again every month that is out of date, and no other."""
    if not (months := sorted(OutOfDate.objects.order_by().values_list("settlement__month", flat=True).distinct())):
        raise Refusal("Nothing is out of date.")
    contracts = Contract.objects.filter(pk__in=OutOfDate.objects.values("settlement__contract")).order_by(
        "program_id", "pk"
    )
    run = Run(action=Run.Action.REFRESH, first_month=months[0], last_month=months[-1], at=at, by=by)
    return _start(run, contracts.values_list("program_id", "pk"), max(1, _STATEMENTS_IN_A_PART // len(months)))


def start_issuing(statements: QuerySet[Statement], *, at: datetime, by: str) -> Run:
    """Approves the drafts among these, as they now stand."""
    drafts = statements.filter(status=Statement.Status.DRAFT)
    program = "settlement__contract__program_id"
    if not (months := sorted(drafts.order_by().values_list("month", flat=True).distinct())):
        raise Refusal("There is no draft to issue.")
    run = Run(action=Run.Action.ISSUE, first_month=months[0], last_month=months[-1], at=at, by=by)
    # A contract's months must be issued in order, so with several months a program's drafts stay in one part.
    size = _ISSUED_IN_A_PART if len(months) == 1 else drafts.count()
    return _start(run, drafts.order_by(program, "pk").values_list(program, "pk"), size)


@transaction.atomic
def _start(run: Run, rows: Iterable[tuple[int, int]], size: int) -> Run:
    run.save()
    parts = []
    for program_id, group in groupby(rows, lambda row: row[0]):
        ids = [pk for _, pk in group]
        for start in range(0, len(ids), size):
            part = ids[start : start + size]
            parts.append(RunPart(run=run, program_id=program_id, ids=part, size=len(part), due_at=run.at))
    RunPart.objects.bulk_create(parts)
    noun = "draft" if run.action == Run.Action.ISSUE else "contract"
    log(run, f"Started for {count(sum(part.size for part in parts), noun)}.", at=run.at, by=run.by)
    wake("billing.tasks.work", len(parts))
    return run


def do_a_part(clock: Callable[[], datetime], run: Run | None = None) -> bool:
    """Claims one part that is due, of this run or of any, and does it. Returns False if there is none."""
    due = RunPart.objects.filter(due_at__lte=clock(), **({"run": run} if run else {}))
    if not (part := due.select_related("run").first()):
        return False
    claim = RunPart.objects.filter(pk=part.pk, due_at=part.due_at)
    if not claim.update(due_at=clock() + lease(), tries=F("tries") + 1):
        return True
    unfinished = RunPart.objects.filter(pk=part.pk).exclude(due_at=None)
    try:
        counts, problems = _do(part, clock())
    except Exception as error:
        logger.exception("A part of run %s failed.", part.run_id)
        if isinstance(error, DatabaseError) and part.tries < _MOST_TRIES:
            unfinished.update(due_at=clock() + timedelta(seconds=5))
            return True
        counts, problems = Counter[str](), [f"{count(part.size, 'item')} failed with {type(error).__name__}: {error}"]
    unfinished.update(due_at=None, counts=counts, problems=problems)
    return True


def _do(part: RunPart, at: datetime) -> tuple[Counter[str], list[str]]:
    run = part.run
    if run.action == Run.Action.SETTLE:
        return settle_contracts(
            part.program_id, part.ids, first=run.first_month, last=run.last_month, at=at, by=run.by
        ), []
    if run.action == Run.Action.REFRESH:
        return settle_out_of_date(part.program_id, part.ids, at=at, by=run.by), []
    problems = issue_statements(part.ids, at=at, by=run.by).problems
    return Counter(issued=Statement.objects.filter(pk__in=part.ids, status=Statement.Status.ISSUED).count()), problems
