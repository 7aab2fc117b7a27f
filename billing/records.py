"""The rows of a spreadsheet of records, under their headings. No Django."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import BinaryIO

from billing.readers.archive import open_archive
from billing.readers.delimited import read_delimited
from billing.readers.notes import Notes
from billing.readers.series import Unreadable
from billing.readers.sheet import Sheet
from billing.readers.workbook import is_workbook, read_workbook
from dr_programs.calendars.months import month_of, parse_month
from dr_programs.refusals import Refusal

_NUMBER = re.compile(r"-?(\d{1,3}(,\d{3})+|\d*)(\.\d+)?")
_FLAGS = {**dict.fromkeys(("yes", "y", "true", "1", "x"), True), **dict.fromkeys(("no", "n", "false", "0"), False)}


@dataclass(frozen=True)
class Record:
    """An empty cell is left out, so it changes nothing."""

    place: str
    cells: dict[str, str]

    def text(self, column: str) -> str:
        if column not in self.cells:
            raise Refusal(f"{column} is empty.")
        return self.cells[column]

    def number(self, column: str) -> Decimal:
        text = self.text(column).replace("$", "").replace("−", "-").strip()
        text = f"-{text[1:-1]}" if text.startswith("(") and text.endswith(")") else text
        if not (_NUMBER.fullmatch(text) and text.strip("-")):
            raise Refusal(f"{column} '{self.cells[column]}' is not a number. Write it like 1234.5")
        # A workbook's own arithmetic leaves noise past the fifteenth digit.
        return Decimal(f"{Decimal(text.replace(',', '')):.15g}")

    def whole(self, column: str) -> int:
        if (value := self.number(column)) != int(value):
            raise Refusal(f"{column} '{self.cells[column]}' is not a whole number.")
        return int(value)

    def flag(self, column: str) -> bool:
        if (text := self.text(column).lower()) not in _FLAGS:
            raise Refusal(f"{column} '{self.cells[column]}' is not yes or no.")
        return _FLAGS[text]

    def day(self, column: str) -> date:
        text = self.text(column)
        with suppress(ValueError):
            if match := re.fullmatch(r"(\d{1,2})/(\d{1,2})/(\d{4})", text):
                return date(int(match[3]), int(match[1]), int(match[2]))
            return datetime.fromisoformat(text).date()
        raise Refusal(f"{column} '{text}' is not a date. Write it like 2025-06-24, or month first like 6/24/2025.")

    def month(self, column: str) -> date:
        text = self.text(column)
        with suppress(ValueError):
            return parse_month(text)
        with suppress(Refusal):
            return month_of(self.day(column))
        raise Refusal(f"{column} '{text}' is not a month. Write it like 2025-06.")


@dataclass(frozen=True)
class Records:
    name: str
    columns: list[str]
    rows: list[Record]


def read_records(source: BinaryIO) -> list[Records]:
    """CSV, or each sheet of an XLSX workbook. A sheet's heading is its first row with an `account` cell."""
    is_zip = source.read(2) == b"PK"
    source.seek(0)
    try:
        if not is_zip:
            return list(_records(read_delimited(source, Notes())))
        with open_archive(source) as archive:
            if not is_workbook(archive):
                raise Refusal("The file is not CSV or an XLSX workbook.")
            return [records for sheet in read_workbook(source, archive, Notes()) for records in _records(sheet)]
    except (Unreadable, zipfile.BadZipFile) as error:
        raise Refusal(str(error)) from None


def _records(sheet: Sheet) -> Iterator[Records]:
    rows = (block.row(index) for block in sheet.blocks for index in range(len(block)))
    where = f"Sheet '{sheet.name}', row" if sheet.name else "Row"
    for heading in rows:
        columns = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in heading.cells]
        if "account" not in columns:
            continue
        named = [column for column in columns if column]
        if len(set(named)) < len(named):
            raise Refusal(f"{where} {heading.number}: two columns have the same heading.")
        records = []
        for row in rows:
            cells = {(columns[n] if n < len(columns) else ""): cell for n, cell in enumerate(row.cells) if cell}
            if "" in cells:
                raise Refusal(f"{where} {row.number}: '{cells['']}' is under no heading.")
            records.append(Record(f"{where} {row.number}", cells))
        yield Records(sheet.name, named, records)
