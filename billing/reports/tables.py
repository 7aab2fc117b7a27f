"""A table of typed cells, written as CSV or XLSX. Text stays text in both."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import IO, Any, Protocol

import xlsxwriter

from billing.layouts import as_text
from dr_programs.refusals import Refusal

Cell = str | int | Decimal | date | None

_MOST_ROWS = 1_048_575


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    links: Sequence[str] = field(default_factory=list)
    """On a page, where each row's first cell leads."""
    summary: Sequence[tuple[str, Cell]] = ()
    """Figures that a page shows above the rows."""


class _Writable(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(table: Table, out: _Writable) -> None:
    writer = csv.writer(out)
    writer.writerow(table.columns)
    writer.writerows([_csv_cell(cell) for cell in row] for row in table.rows)


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    return as_text(cell) if isinstance(cell, str) else cell


def write_xlsx(table: Table, out: IO[bytes]) -> None:
    with xlsxwriter.Workbook(out, {"constant_memory": True}) as book:
        sheet, day = book.add_worksheet("Lines"), book.add_format({"num_format": "yyyy-mm-dd"})
        cents = book.add_format({"num_format": "#,##0.00"})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(table.columns) - 1, 16)
        sheet.write_row(0, 0, table.columns, book.add_format({"bold": True}))
        for row_number, row in enumerate(table.rows, 1):
            if row_number > _MOST_ROWS:
                raise Refusal("There are more rows than a worksheet holds. Export CSV, or one program at a time.")
            for column, cell in enumerate(row):
                _write_cell(sheet, row_number, column, cell, day, cents)


def _write_cell(sheet: Any, row: int, column: int, cell: Cell, day: Any, cents: Any) -> None:
    # Each type has its own method, as XlsxWriter's general one turns some text into formulas and links.
    match cell:
        case str() if cell:
            sheet.write_string(row, column, cell)
        case date():
            sheet.write_datetime(row, column, cell, day)
        case Decimal():
            sheet.write_number(row, column, cell, cents if cell.as_tuple().exponent == -2 else None)
        case int():
            sheet.write_number(row, column, cell)
