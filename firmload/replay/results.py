"""A replayed case, written for programs and for people."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from billing.models import Statement
from dr_programs.figures import dollars
from firmload.replay.player import Result

_WIDTH = 100


def as_json(result: Result) -> dict[str, Any]:
    return {
        "title": result.title,
        "decisions": {name: sorted({breach.code for breach in found}) for name, found in result.decisions.items()},
        "statements": [statement_json(statement) for statement in result.statements],
        "warnings": result.warnings,
    }


def statement_json(statement: Statement) -> dict[str, Any]:
    which = {"account": statement.account, "month": f"{statement.month:%Y-%m}"}
    if statement.is_held:
        return {**which, "held": _codes(statement.holds), "missing": [hold["message"] for hold in statement.holds]}
    lines: dict[str, Decimal] = defaultdict(Decimal)
    for line in statement.lines.all():
        lines[line.code] += line.amount
    amounts = {code: str(amount) for code, amount in lines.items()}
    result = {**which, "lines": amounts, "total": str(statement.total), "findings": _codes(statement.findings)}
    increases = [line.quantity or 0 for line in statement.lines.all() if line.code == "billing_demand_increase"]
    return result | ({"billing_demand_increase_kw": f"{sum(increases):.3f}"} if increases else {})


def _codes(remarks: list[dict[str, str]]) -> list[str]:
    return sorted({remark["code"] for remark in remarks})


def as_text(result: Result) -> str:
    lines = [result.title, "=" * min(len(result.title), _WIDTH), *(f"Warning: {each}" for each in result.warnings)]
    for name, breaches in result.decisions.items():
        lines += [f"{name}: {'refused' if breaches else 'accepted'}", *(_indented(str(b), 2) for b in breaches)]
    for statement in result.statements:
        lines += ["", *_statement_text(statement)]
    return "\n".join(lines) + "\n\n"


def _statement_text(statement: Statement) -> Iterator[str]:
    yield f"Account {statement.account}, {statement.month:%B %Y}{': HELD' * statement.is_held}"
    for line in statement.lines.all():
        yield _amount_row(f"{line.title} [{line.code}]", line.amount)
        yield _indented(f"{line.formula}. ({line.clause})", 6)
    if statement.total is not None:
        yield _amount_row("Total", statement.total)
    for remark in statement.holds + statement.findings:
        yield _indented(f"{remark['code']}: {remark['message']}", 2)


def _amount_row(label: str, amount: Decimal) -> str:
    return f"  {label:<{_WIDTH - 22}}{dollars(amount):>20}"


def _indented(text: str, spaces: int) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=" " * spaces, subsequent_indent=" " * (spaces + 2))
