"""Figures from the billing system, manual lines, waivers and disputes."""

from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from billing.models import BillingFigures, Dispute, ManualLine, Settlement, StatementLine
from billing.operations.corrections import mark
from billing.operations.settlement import lock_contracts
from billing.queries.decisions import waivers_of
from dr_programs.figures import dollars
from dr_programs.models import Contract
from dr_programs.operations.records import log, remove, store, validate
from dr_programs.refusals import Refusal
from dr_programs.signals import ContractNews, Letter, Topic, announce


@transaction.atomic
def save_figures(figures: BillingFigures, *, at: datetime, by: str) -> None:
    before = BillingFigures.objects.filter(pk=figures.pk).first()
    if cause := store(figures, at=at, by=by):
        _figures_changed([row for row in (before, figures) if row], cause, at)


@transaction.atomic
def remove_figures(figures: BillingFigures, *, at: datetime, by: str) -> None:
    _figures_changed([figures], remove(figures, at=at, by=by), at)


def _figures_changed(rows: list[BillingFigures], cause: str, at: datetime) -> None:
    affected = Settlement.objects.none()
    for row in rows:
        settlements = Settlement.objects.filter(contract=row.contract_id)
        affected |= settlements.filter(month=row.month)
        if row.otherwise_applicable is not None:
            affected |= settlements.filter(month__gt=row.month, rests_on_month__lte=row.month)
    mark(affected.values_list("pk", flat=True), cause, at)


@transaction.atomic
def add_manual_line(
    contract: Contract,
    *,
    month: date,
    title: str,
    amount: Decimal,
    reason: str,
    once: bool = False,
    at: datetime,
    by: str,
) -> ManualLine:
    """A charge is positive and a credit negative. It reaches a statement when the month is next settled.

    `once` refuses a line that is the same as a standing one, as from a form that was sent twice.
    """
    if not amount:
        raise Refusal("A manual line needs an amount other than zero.")
    line = ManualLine(contract=contract, month=month, title=title, amount=amount, reason=reason.strip(), by=by)
    return _enter(line, once, at, by)


@transaction.atomic
def waive(
    line: StatementLine, *, amount: Decimal | None = None, reason: str, once: bool = False, at: datetime, by: str
) -> ManualLine:
    """Waives a charge, in whole or up to an amount. The whole of an adjustment's line is only what it added.

    A charge that is waived in full already gets no second waiver, which would lie hidden until the first was withdrawn.
    """
    if line.amount <= 0 or line.item_id:
        raise Refusal("Only a charge that the tariff gives can be waived. A manual line is withdrawn instead.")
    if amount is not None and amount <= 0:
        raise Refusal("The amount to waive must be above zero.")
    settlement = line.statement.settlement
    same = StatementLine.objects.filter(statement__settlement=settlement, code=line.code, event=line.event_id)
    if sum(same.values_list("amount", flat=True)) < 0:
        raise Refusal("This line lowers a credit, and is not a charge. To pay the customer more, add a manual line.")
    lock_contracts([settlement.contract_id])
    if in_full := waivers_of(line).filter(amount=None).first():
        if once:
            raise Refusal(f"{in_full.by} has waived this in full already. To waive less, withdraw that waiver first.")
        return in_full
    if amount is None and line.statement.is_adjustment:
        amount = line.amount
    waiver = ManualLine(
        contract=settlement.contract,
        month=settlement.month,
        title=f"Waiver of {line.title}"[:100],
        amount=amount,
        waives_code=line.code,
        event=line.event,
        reason=reason.strip(),
        by=by,
    )
    return _enter(waiver, once, at, by)


@transaction.atomic
def withdraw_manual_line(line: ManualLine, *, reason: str, at: datetime, by: str) -> None:
    if not reason.strip():
        raise Refusal("Give the reason for withdrawing the line.")
    if not ManualLine.objects.filter(pk=line.pk, is_withdrawn=False).update(is_withdrawn=True, withdrawn_by=by):
        raise Refusal("The line was already withdrawn.")
    _note(line, f"Withdrew '{line.title}': {reason}", at, by)


def _enter(line: ManualLine, once: bool, at: datetime, by: str) -> ManualLine:
    if not line.reason:
        raise Refusal("Give the reason. It is shown on the statement.")
    validate(line)
    lock_contracts([line.contract_id])
    same = {name: getattr(line, name) for name in ("contract", "month", "title", "amount", "event", "reason")}
    if once and (twin := ManualLine.objects.filter(is_withdrawn=False, **same).first()):
        raise Refusal(f"{twin.by} has entered exactly this already. To enter a second, give it another reason.")
    line.save()
    amount = "in full" if line.amount is None else dollars(line.amount)
    _note(line, f"Entered '{line.title}', {amount}: {line.reason}", at, by)
    return line


def _note(line: ManualLine, summary: str, at: datetime, by: str) -> None:
    log(line.contract, f"{line.month:%Y-%m}: {summary}", at=at, by=by)
    start = line.event.starts_at if line.event else None
    its_month = Q(reads_from__lte=start, reads_until__gt=start) if start else Q(month=line.month)
    mark(line.contract.settlements.filter(its_month).values_list("pk", flat=True), summary, at)


@transaction.atomic
def open_dispute(line: StatementLine, *, grounds: str, at: datetime, by: str) -> Dispute:
    lock_contracts([line.statement.settlement.contract_id])
    if not (line.statement.is_issued and line.is_penalty):
        raise Refusal("Only a penalty on an issued statement can be disputed.")
    if line.disputes.filter(status=Dispute.Status.OPEN).exists():
        raise Refusal("This penalty is already in dispute.")
    dispute = Dispute(line=line, grounds=grounds.strip(), at=at, by=by)
    validate(dispute)
    dispute.save()
    log(line.statement, f"Disputed '{line.title}': {dispute.grounds}", at=at, by=by)
    return dispute


@transaction.atomic
def resolve_dispute(
    dispute: Dispute, *, uphold: bool, amount: Decimal | None = None, answer: str, at: datetime, by: str
) -> None:
    """Upholding it waives the penalty, in whole or up to the amount."""
    dispute = Dispute.objects.select_for_update().get(pk=dispute.pk)
    if dispute.status != Dispute.Status.OPEN:
        raise Refusal(f"The dispute was already {dispute.status}.")
    if not answer.strip():
        raise Refusal("Give the answer; the customer will see it.")
    dispute.status, dispute.answer = Dispute.Status.UPHELD if uphold else Dispute.Status.REJECTED, answer.strip()
    validate(dispute)
    dispute.save()
    statement = dispute.line.statement
    if uphold:
        waive(dispute.line, amount=amount, reason=f"Dispute upheld. {dispute.answer}", at=at, by=by)
    log(statement, f"The dispute of '{dispute.line.title}' was {dispute.status}: {dispute.answer}", at=at, by=by)
    part = f", for up to {dollars(amount)}" if uphold and amount else ""
    text = f"Your dispute of '{dispute.line.title}' on {statement.title} was {dispute.status}{part}. {dispute.answer}"
    letter = Letter(statement.settlement.contract_id, "Your dispute has been answered", text, statement.portal_path)
    announce(ContractNews(Topic.STATEMENT, at, [letter]))
