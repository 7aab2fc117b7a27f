"""Statements as CSV: a row for each line, and one with no amount for each statement that is held."""

import csv
from collections.abc import Iterator
from decimal import Decimal
from typing import Protocol

from django.db.models import QuerySet

from billing.models import Statement

COLUMNS = (
    *("account", "customer", "program", "month", "status"),
    *("code", "description", "event", "quantity", "unit", "rate", "amount", "paid_by", "formula", "clause"),
)


class _Writable(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(statements: QuerySet[Statement], out: _Writable) -> None:
    writer = csv.DictWriter(out, COLUMNS)
    writer.writeheader()
    ordered = statements.select_related("contract__customer", "contract__program").prefetch_related("lines")
    for statement in ordered.order_by("month", "contract__customer__account", "id").iterator(1000):
        writer.writerows({name: _cell(value) for name, value in row.items()} for row in _rows(statement))


def _rows(statement: Statement) -> Iterator[dict[str, object]]:
    contract = statement.contract
    common = {
        "account": contract.customer.account,
        "customer": contract.customer.name,
        "program": contract.program.name,
        "month": f"{statement.month:%Y-%m}",
        "status": statement.status,
    }
    if statement.is_held:
        yield {**common, "description": " ".join(hold["message"] for hold in statement.holds)}
    for line in statement.lines.all():
        yield {
            **common,
            "code": line.code,
            "description": line.title,
            "event": line.event_id,
            "quantity": line.quantity,
            "unit": line.unit,
            "rate": line.rate,
            "amount": line.amount,
            "paid_by": "check" if line.by_check else "bill",
            "formula": line.formula,
            "clause": line.clause,
        }


def _cell(value: object) -> object:
    if isinstance(value, Decimal):
        return f"{value:f}"
    # A spreadsheet would run text that starts like a formula.
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
