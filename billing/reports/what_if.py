"""A what-if's answer as a table and as text."""

from collections.abc import Iterator
from decimal import Decimal

from billing.reports.tables import Cell, Table
from billing.what_if.answer import Answer
from billing.what_if.comparison import HEADINGS, Column, Comparison, Row
from billing.what_if.question import Question
from dr_programs.figures import dollars, listed

HELD = "held"


def money(amount: Decimal | None) -> str:
    return HELD if amount is None else dollars(amount)


def heading(answer: Answer) -> str:
    question = answer.question
    who = question.contract.customer if question.contract else f"Meter {listed(m.number for m in question.meters)}"
    titles = dict.fromkeys(stretch.tariff.title for stretch in question.stretches(question.span))
    return f"{who} under {listed(titles)}, {question.first:%Y-%m} through {question.last:%Y-%m}"


def file_stem(question: Question) -> str:
    return f"what-if-{question.first:%Y-%m}-to-{question.last:%Y-%m}"


def what_if_table(comparison: Comparison) -> Table:
    """A row for each month, column and line. A held month has one row for each reason, with no amount."""
    rows: list[list[Cell]] = []
    for month, columns in comparison.months.items():
        for column, each in columns.items():
            start: list[Cell] = [f"{month:%Y-%m}", str(column)]
            rows += [[*start, str(group), code, amount, ""] for (group, code), amount in each.amounts.items()]
            rows += [[*start, HELD, "", None, hold] for hold in each.holds]
    return Table(["month", "column", "group", "code", "amount", "held_because"], rows)


def hold_lines(comparison: Comparison) -> list[str]:
    return [
        f"{month:%Y-%m} ({'every column' if len(columns) == len(Column) else '; '.join(columns)}): {message}"
        for month, columns, message in comparison.holds()
    ]


def what_if_text(answer: Answer) -> str:
    comparison = answer.comparison
    lines = [heading(answer), "A credit is negative. A negative difference favours the customer."]
    for title, rows in (("By line", comparison.by_line()), ("By month", comparison.by_month())):
        lines += ["", *_aligned(title, rows, comparison.net)]
    sections = {
        "Warnings": answer.warnings,
        "Held": hold_lines(comparison),
        "Events": [f"{recast.event}: {' '.join(recast.remarks) or 'Counted as called.'}" for recast in answer.events],
        "Assumptions": answer.assumptions,
    }
    for title, sentences in sections.items():
        lines += ["", title, *(f"  {sentence}" for sentence in sentences)] if sentences else []
    return "\n".join(lines)


def _aligned(title: str, rows: list[tuple[Row, list[Row]]], net: Row) -> Iterator[str]:
    table = [[title, *HEADINGS]]
    for whole, parts in [*rows, (net, [])]:
        table.append([whole.label, *map(money, whole.cells)])
        table += [[f"  {part.code or part.label}", *map(money, part.cells)] for part in parts]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for label, *cells in table:
        yield "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
