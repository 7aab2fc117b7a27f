"""Statements as data for other systems: a row for each line, or JSON."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet

from billing.layouts import has_true_rate
from billing.models import PostingBatch, Statement, StatementLine
from billing.queries.ledger import ledger_account, ledger_accounts
from billing.reports.tables import Cell, Table

_OF_THE_STATEMENT = (
    "statement",
    "status",
    "kind",
    "account",
    "customer",
    "program",
    "month",
    "starts_on",
    "ends_on",
    "batch",
)
_OF_THE_LINE = (
    *("code", "description", "event", "quantity", "unit", "rate", "amount"),
    *("ledger_account", "paid_by", "due_on", "formula", "clause"),
)


def in_export_order(statements: QuerySet[Statement]) -> QuerySet[Statement]:
    """Those that are held have no lines, and are left out."""
    return statements.exclude(status=Statement.Status.HELD).order_by("month", "account", "settlement_id", "sequence")


def lines_table(
    statements: QuerySet[Statement], ledger: dict[str, str] | None = None, *, only_true_rates: bool = False
) -> Table:
    rows = (
        [*heading.values(), *(_with_true_rate(line) if only_true_rates else line).values()]
        for _, heading, lines in read_lines(statements, ledger)
        for line in lines
    )
    return Table((*_OF_THE_STATEMENT, *_OF_THE_LINE), rows)


def batch_table(batch: PostingBatch) -> Table:
    """A batch's file never changes, and those of format version 1 gave even the rates that do not multiply out."""
    statements = Statement.objects.filter(posting__batch=batch)
    return lines_table(statements, batch.ledger, only_true_rates=batch.layout is not None)


def _with_true_rate(line: dict[str, Cell]) -> dict[str, Cell]:
    return line if has_true_rate(line) else line | {"rate": None}


def statements_json(statements: QuerySet[Statement]) -> Iterator[dict[str, Any]]:
    """Decimals are strings, so that no reader makes floats of them."""
    for statement, heading, lines in read_lines(statements, None):
        with_workings = zip(lines, statement.lines.all(), strict=True)
        yield {
            **_jsonable(heading | {"total": statement.total}),
            "causes": statement.causes,
            "findings": [{"code": each["code"], "message": each["message"]} for each in statement.findings],
            "lines": [{**_jsonable(cells), "workings": line.workings} for cells, line in with_workings],
        }


def _jsonable(cells: dict[str, Cell]) -> dict[str, object]:
    return {
        name: f"{cell:f}" if isinstance(cell, Decimal) else cell.isoformat() if isinstance(cell, date) else cell
        for name, cell in cells.items()
    }


def read_lines(
    statements: QuerySet[Statement], ledger: dict[str, str] | None
) -> Iterator[tuple[Any, dict[str, Cell], list[dict[str, Cell]]]]:
    """Each statement, with its own cells and those of each line."""
    accounts = ledger_accounts() if ledger is None else ledger
    found = in_export_order(statements).annotate(
        batch=F("posting__batch__number"), program_id=F("settlement__contract__program")
    )
    for statement in found.defer("inputs").prefetch_related("lines").iterator(1000):
        heading: tuple[Cell, ...] = (
            *(statement.number, statement.status, "adjustment" if statement.is_adjustment else "original"),
            *(statement.account, statement.customer_name, statement.program_name, f"{statement.month:%Y-%m}"),
            *(statement.starts_on, statement.ends_on, statement.batch),
        )
        lines = [_cells(line, ledger_account(accounts, line, statement.program_id)) for line in statement.lines.all()]
        yield statement, dict(zip(_OF_THE_STATEMENT, heading, strict=True)), lines


def _cells(line: StatementLine, account: str) -> dict[str, Cell]:
    cells: tuple[Cell, ...] = (
        *(line.code, line.title, line.event_id, line.quantity, line.unit, line.rate, line.amount),
        *(account, "check" if line.check_due_on else "bill", line.check_due_on, line.formula, line.clause),
    )
    return dict(zip(_OF_THE_LINE, cells, strict=True))
