"""Approving and issuing drafts. An issued statement has the next number, and never changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery

from billing.models import EstimateApproval, ManualLine, OutOfDate, Settlement, Statement, StatementLine
from billing.operations.settlement import lock_contracts, settle_month
from dr_programs import bulk
from dr_programs.figures import dollars
from dr_programs.models import Counter
from dr_programs.operations.records import log, log_each
from dr_programs.refusals import Refusal
from dr_programs.signals import ContractNews, Letter, Topic, announce


@dataclass
class Issued:
    count: int = 0
    problems: list[str] = field(default_factory=list)
    """Why each of the others was not."""


def issue_statements(ids: Sequence[int], *, at: datetime, by: str) -> Issued:
    """Issues exactly these drafts, oldest month first. Each is worked out again, and passed over if it has changed."""
    asked = Statement.objects.filter(pk__in=ids).exclude(status=Statement.Status.ISSUED)
    issued = Issued()
    if replaced := len(set(ids)) - Statement.objects.filter(pk__in=ids).count():
        issued.problems.append(f"{replaced:,} of the drafts changed after they were approved. Review the new ones.")
    ordered = (
        asked.select_related("settlement__contract").defer("inputs").order_by("month", "settlement__contract__program")
    )
    for (month, program_id), group in groupby(ordered, lambda s: (s.month, s.settlement.contract.program_id)):
        statements = list(group)
        contract_ids = [statement.settlement.contract_id for statement in statements]
        settle_month(program_id, contract_ids, month, at=at, by=by)
        with transaction.atomic():
            lock_contracts(contract_ids)
            _issue(statements, month, issued, at=at, by=by)
    return issued


def _issue(approved: list[Statement], month: date, issued: Issued, *, at: datetime, by: str) -> None:
    current = _with_obstacles(Statement.objects.filter(pk__in=[statement.pk for statement in approved]), month, by)
    obstacles = {statement.pk: _obstacle(statement, by) for statement in current.defer("inputs")}
    ready = []
    for statement in sorted(approved, key=lambda each: each.account):
        obstacle = obstacles.get(statement.pk, "It changed when it was worked out again. Review the new draft.")
        if obstacle:
            issued.problems.append(f"{statement}: {obstacle}")
        elif obstacle is not None:
            ready.append(statement)
    if not ready:
        return
    for statement, number in zip(ready, Counter.draw(Counter.STATEMENT, len(ready)), strict=True):
        statement.number = number
    bulk.update(ready, ["number"])
    address = Settlement.objects.filter(pk=OuterRef("settlement")).values("contract__customer__address")
    Statement.objects.filter(pk__in=[s.pk for s in ready]).update(
        status=Statement.Status.ISSUED, address=Subquery(address), issued_at=at, issued_by=by
    )
    settlements = Settlement.objects.filter(pk__in=[statement.settlement_id for statement in ready])
    settlements.update(state=Settlement.State.ISSUED, version=F("version") + 1)
    log_each(
        [(statement, f"Approved and issued, for {dollars(statement.total or 0)}.") for statement in ready], at=at, by=by
    )
    announce(ContractNews(Topic.STATEMENT, at, [_letter(statement) for statement in ready]))
    issued.count += len(ready)


def _with_obstacles(statements: QuerySet[Statement], month: date, by: str) -> QuerySet[Statement]:
    contract = OuterRef("settlement__contract")
    unfinished = ~Q(state=Settlement.State.ISSUED) | Q(marks__isnull=False)
    earlier = Settlement.objects.filter(
        unfinished, contract=contract, month__lt=month, month__gte=OuterRef("settlement__rests_on_month")
    )
    entered_or_withdrew = Q(by=by, is_withdrawn=False) | Q(withdrawn_by=by, is_withdrawn=True)
    items = StatementLine.objects.filter(statement=OuterRef(OuterRef("pk"))).values("item_id")
    own_lines = ManualLine.objects.filter(entered_or_withdrew, Q(month=month) | Q(pk__in=items), contract=contract)
    return statements.annotate(
        is_out_of_date=Exists(OutOfDate.objects.filter(settlement=OuterRef("settlement"))),
        waits_for=earlier.order_by("month").values("month")[:1],
        has_own_line=Exists(own_lines),
    )


def _obstacle(statement: Any, by: str) -> str | None:
    """Empty if there is none; None if somebody has just issued it."""
    if statement.is_issued:
        return None
    obstacles = {
        "It is held.": statement.is_held,
        "Something behind it has just changed. Settle it again.": statement.is_out_of_date,
        f"It rests on {statement.waits_for or statement.month:%B %Y}, which must be issued first.": statement.waits_for,
        "A penalty rests on estimated readings. Approve that on the statement's page.": (
            statement.has_estimated_penalty and not statement.estimate_approved_by
        ),
        "You prepared it, so a second person must approve it.": (
            settings.SECOND_APPROVER and (statement.settled_by == by or statement.has_own_line)
        ),
    }
    return next((why for why, applies in obstacles.items() if applies), "")


def _letter(statement: Statement) -> Letter:
    total = statement.total or Decimal(0)
    result = f"{'a credit' if total < 0 else 'a charge'} of {dollars(abs(total))}"
    return Letter(
        statement.settlement.contract_id,
        f"{statement.title} for {statement.month:%B %Y}",
        f"{statement.title} of {statement.program_name} for {statement.month:%B %Y} comes to {result}.",
        statement.portal_path,
    )


@transaction.atomic
def approve_estimate(statement: Statement, *, reason: str, at: datetime, by: str) -> None:
    """Accepts that this draft's penalty rests on estimated readings. A new draft needs a new approval."""
    if not reason.strip():
        raise Refusal("Give the reason for relying on the estimate.")
    drafts = Statement.objects.filter(pk=statement.pk, status=Statement.Status.DRAFT, has_estimated_penalty=True)
    if not drafts.update(estimate_approved_by=by):
        raise Refusal("This is not a current draft with a penalty that rests on an estimate.")
    EstimateApproval.objects.create(contract_id=statement.settlement.contract_id, digest=statement.digest, by=by)
    log(statement, f"Approved a penalty that rests on estimated readings: {reason}", at=at, by=by)
