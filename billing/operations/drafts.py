"""A month's result as its unissued statement: the whole of it, or only what differs from those already issued."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from billing.charges.differences import differences
from billing.charges.oddities import odd_load, unusual_total
from billing.charges.worksheet import Line
from billing.models import EstimateApproval, Settlement, Statement, StatementLine
from billing.queries.results import Result
from billing.queries.review import attention_for
from dr_programs import bulk
from dr_programs.bulk import among
from dr_programs.figures import listed, rounded

_FOR_REVIEW = ("attention", "oddities")
"""No reader of the statement relies on these, so they can change while a draft stays the same."""


class Draft(NamedTuple):
    statement: Statement
    lines: list[dict[str, Any]]
    """As rows, which lack only their statement's id."""


@dataclass
class Books:
    """The statements that one contract's month already has."""

    issued: list[Statement] = field(default_factory=list)
    unissued: Statement | None = None

    @classmethod
    def of(cls, settlements: Iterable[Settlement]) -> dict[int, "Books"]:
        """By contract."""
        contracts = {settlement.pk: settlement.contract_id for settlement in settlements}
        books: dict[int, Books] = defaultdict(cls)
        statements = Statement.objects.filter(settlement__in=among(contracts)).order_by("sequence")
        for statement in statements.filter(status=Statement.Status.ISSUED).prefetch_related("lines"):
            books[contracts[statement.settlement_id]].issued.append(statement)
        for statement in statements.exclude(status=Statement.Status.ISSUED).only(
            "settlement", "digest", "causes", *_FOR_REVIEW
        ):
            books[contracts[statement.settlement_id]].unissued = statement
        return books


def draft(
    result: Result,
    month: date,
    books: Books,
    causes: list[str],
    edition: int,
    *,
    earlier_totals: Sequence[Decimal] = (),
    at: datetime,
    by: str,
) -> Draft | None:
    """None if all that is owed has been issued."""
    sheet, contract = result.sheet, result.contract
    lines = sheet.lines if sheet and not result.holds else []
    if books.issued and not result.holds:
        lines = differences(lines, [_as_line(line) for statement in books.issued for line in statement.lines.all()])
        if not lines:
            return None
    earlier_causes = books.unissued.causes if books.unissued else []
    statement = Statement(
        sequence=len(books.issued) + 1,
        status=Statement.Status.HELD if result.holds else Statement.Status.DRAFT,
        account=contract.customer.account,
        customer_name=contract.customer.name,
        program_name=contract.program.name,
        tariffs=listed(dict.fromkeys(part.tariff.title for part in sheet.basis.parts), at_most=2) if sheet else "",
        month=month,
        starts_on=result.days.first,
        ends_on=result.days.last,
        causes=_last_of_each([*earlier_causes, *causes]) if books.issued else [],
        holds=[vars(hold) for hold in result.holds],
        inputs=result.inputs,
        edition=edition,
        settled_at=at,
        settled_by=by,
    )
    if not result.holds:
        statement.total = sum((line.amount for line in lines), Decimal("0.00"))
    if sheet and not result.holds:
        statement.findings = [vars(finding) for finding in sheet.findings]
        statement.outcomes = [vars(outcome) for outcome in sheet.outcomes.values()]
        statement.has_estimated_penalty = sheet.has_estimated_penalty
        unusual = () if books.issued else unusual_total(sheet.total, earlier_totals)
        statement.oddities = [vars(each) for each in (*unusual, *odd_load(sheet.basis))]
    statement.attention = attention_for(statement, lines)
    statement.digest = _digest(statement, lines)
    return Draft(statement, [_as_row(line) for line in lines])


def _last_of_each(causes: list[str]) -> list[str]:
    """A change that was made, undone and made again must come last."""
    return list(dict.fromkeys(reversed(causes)))[::-1]


def _digest(statement: Statement, lines: Sequence[Line]) -> str:
    """Of all that a reader of the statement relies on. A draft whose digest is unchanged keeps its approvals."""
    heading = (statement.sequence, statement.account, statement.customer_name, statement.program_name)
    remarks = (statement.holds, statement.findings, statement.outcomes, statement.inputs)
    amounts = [(line.key, str(line.amount), line.formula, line.workings) for line in lines]
    return hashlib.sha256(json.dumps([heading, remarks, amounts]).encode()).hexdigest()


def store_drafts(drafts: Sequence[tuple[Settlement, Draft | None]], books: dict[int, Books]) -> None:
    """Replaces each settlement's unissued statement, unless it is the same."""
    outdated, fresh, reassessed = [], [], []
    for settlement, new in drafts:
        old = books[settlement.contract_id].unissued
        if old and new and old.digest == new.statement.digest:
            if (old.attention, old.oddities) != (new.statement.attention, new.statement.oddities):
                old.attention, old.oddities = new.statement.attention, new.statement.oddities
                reassessed.append(old)
            continue
        if old:
            outdated.append(old.pk)
        if new:
            new.statement.settlement_id = settlement.pk
            if new.statement.has_estimated_penalty:
                approvals = EstimateApproval.objects.filter(
                    contract=settlement.contract_id, digest=new.statement.digest
                )
                new.statement.estimate_approved_by = approvals.values_list("by", flat=True).last() or ""
            fresh.append(new)
    bulk.update(reassessed, _FOR_REVIEW)
    Statement.objects.filter(pk__in=outdated).only("pk").delete()
    bulk.create([statement for statement, _ in fresh])
    for statement, lines in fresh:
        for line in lines:
            line["statement_id"] = statement.pk
    bulk.insert(StatementLine, [line for _, lines in fresh for line in lines])


def _as_row(line: Line) -> dict[str, Any]:
    # Lists, as PostgreSQL does not keep the order of a JSON object's keys.
    workings = [list(line.workings[0]), *(list(row.values()) for row in line.workings)] if line.workings else []
    return {
        "code": line.code,
        "event_id": line.event_id,
        "item_id": line.item_id,
        "title": line.title,
        "quantity": None if line.quantity is None else rounded(line.quantity, 3),
        "unit": line.unit,
        "rate": None if line.rate is None else rounded(line.rate, 7),
        "amount": line.amount,
        "check_due_on": line.check_due_on,
        "ledger_account": line.ledger_account,
        "formula": line.formula,
        "clause": line.clause,
        "workings": workings,
        "half_hours": line.half_hours,
    }


def _as_line(row: StatementLine) -> Line:
    return Line(
        code=row.code,
        title=row.title,
        exact=Fraction(row.amount),
        formula=row.formula,
        clause=row.clause,
        quantity=None if row.quantity is None else Fraction(row.quantity),
        unit=row.unit,
        rate=None if row.rate is None else Fraction(row.rate),
        event_id=row.event_id,
        item_id=row.item_id,
        check_due_on=row.check_due_on,
        ledger_account=row.ledger_account,
    )
