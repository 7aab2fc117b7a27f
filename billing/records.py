"""The rows of a spreadsheet of records, under their headings. No Django."""

import io
import re
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import BinaryIO

from dateutil.parser import parse

from billing.headings import IGNORE, column_of, plain_heading
from billing.readers.archive import open_archive
from billing.readers.delimited import read_delimited
from billing.readers.notes import Notes
from billing.readers.series import Unreadable
from billing.readers.sheet import Row, Sheet
from billing.readers.workbook import is_workbook, read_workbook
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import month_of, parse_month
from dr_programs.refusals import Refusal

_NUMBER = re.compile(r"-?(\d{1,3}(,\d{3})+|\d*)(\.\d+)?")
_FLAGS = {**dict.fromkeys(("yes", "y", "true", "1", "x"), True), **dict.fromkeys(("no", "n", "false", "0"), False)}
_MONTHS = ("%b %y", "%B %y", "%b %Y", "%B %Y", "%m %Y", "%Y %m", "%Y %b")
_DAYS = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y")
_TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b.*", re.IGNORECASE)
_MOST_TITLE_ROWS = 1000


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
            return _written_time(text).date()
        raise Refusal(f"{column} '{text}' is not a date. Write it like 2025-06-24, or month first like 6/24/2025.")

    def moment(self, column: str, calendar: Calendar) -> datetime:
        """A time without an offset is on the calendar's clock."""
        text = self.text(column)
        try:
            moments = calendar.moments_of(_written_time(text))
        except (ValueError, OverflowError):
            raise Refusal(f"{column} '{text}' is not a date and time. Write it like 2025-06-24 14:00.") from None
        if len(moments) != 1:
            fault = "happens twice" if moments else "is skipped"
            raise Refusal(
                f"{column} '{text}' {fault} as the clocks change. Add its offset, like 2025-11-02 01:30-05:00."
            )
        return moments[0]

    def month(self, column: str) -> date:
        text = self.text(column)
        with suppress(ValueError):
            return parse_month(text)
        for spelling in _MONTHS:
            with suppress(ValueError):
                return parse_month(f"{datetime.strptime(_in_words(text), spelling):%Y-%m}")  # noqa: DTZ007
        with suppress(Refusal):
            return month_of(self.day(column))
        raise Refusal(f"{column} '{text}' is not a month. Write it like 2025-06.")


def _written_time(text: str) -> datetime:
    if re.fullmatch(r"\d{1,2}/\d{1,2}/\d{4}( +\d{1,2}:\d\d(:\d\d)? *([AP]M)?)?", text, re.IGNORECASE):
        month, day, year = map(int, re.split("[/ ]", text)[:3])
        # The parser alone would take 13/6/2025 for day first.
        return datetime.combine(date(year, month, day), parse(text).time())
    for spelling in _DAYS:
        with suppress(ValueError):
            return datetime.strptime(_in_words(text), spelling)  # noqa: DTZ007
    return datetime.fromisoformat(text)


def _in_words(text: str) -> str:
    return re.sub(r"[-/., ]+", " ", text)


@dataclass(frozen=True)
class RecordOptions:
    """What a person can say about a spreadsheet."""

    headings: Mapping[str, str] = field(default_factory=dict)
    """From the file's headings to columns, or to `ignore`."""
    encoding: str = ""


@dataclass(frozen=True)
class Heading:
    text: str
    column: str
    sample: str


@dataclass(frozen=True)
class Records:
    name: str
    columns: list[str]
    rows: list[Record]


def read_records(source: BinaryIO, options: RecordOptions | None = None, notes: Notes | None = None) -> list[Records]:
    """CSV, or each sheet of an XLSX workbook. A sheet's heading is its first row with a cell that means `account`."""
    options, notes = options or RecordOptions(), notes or Notes()
    sheets = _sheets(source, options.encoding, notes)
    return [records for name, rows in sheets if (records := _records(name, rows, options.headings, notes))]


def read_headings(source: BinaryIO, options: RecordOptions) -> list[Heading]:
    """Those of every sheet, for a person to map. Where none means `account`, the fullest row is taken for them."""
    found: dict[str, Heading] = {}
    for _, rows in _sheets(source, options.encoding, Notes()):
        if (at := _heading_row(rows, options.headings)) is None:
            at = max(range(min(len(rows), _MOST_TITLE_ROWS)), key=lambda n: sum(map(bool, rows[n].cells)), default=None)
        for n, text in enumerate(() if at is None else rows[at].cells):
            sample = next((row.cell(n) for row in islice(rows, (at or 0) + 1, None) if row.cell(n)), "")
            found.setdefault(plain_heading(text), Heading(text, column_of(text, options.headings), sample[:40]))
    return [heading for name, heading in found.items() if name]


def _sheets(source: BinaryIO, encoding: str, notes: Notes) -> list[tuple[str, list[Row]]]:
    source.seek(0)
    is_zip = source.read(2) == b"PK"
    source.seek(0)
    try:
        if not is_zip:
            return [_rows(read_delimited(_decoded(source, encoding) if encoding else source, notes))]
        with open_archive(source) as archive:
            if not is_workbook(archive):
                raise Refusal("The file is not CSV or an XLSX workbook.")
            return [_rows(sheet) for sheet in read_workbook(source, archive, notes)]
    except (Unreadable, zipfile.BadZipFile) as error:
        raise Refusal(str(error)) from None


def _rows(sheet: Sheet) -> tuple[str, list[Row]]:
    return sheet.name, [block.row(index) for block in sheet.blocks for index in range(len(block))]


def _decoded(source: BinaryIO, encoding: str) -> BinaryIO:
    try:
        return io.BytesIO(source.read().decode(encoding).encode())
    except LookupError:
        raise Refusal(f"'{encoding}' is not an encoding. Name one like windows-1251 or utf-8.") from None
    except ValueError:
        raise Refusal(f"The file is not in {encoding}. Name another encoding, or save it as UTF-8.") from None


def _heading_row(rows: list[Row], chosen: Mapping[str, str]) -> int | None:
    titles = enumerate(rows[:_MOST_TITLE_ROWS])
    return next(
        (n for n, row in titles if any(cell and column_of(cell, chosen) == "account" for cell in row.cells)), None
    )


def _records(name: str, rows: list[Row], chosen: Mapping[str, str], notes: Notes) -> Records | None:
    where = f"Sheet '{name}', row" if name else "Row"
    if (at := _heading_row(rows, chosen)) is None:
        if rows and name:
            notes.warn(f"The sheet '{name}' has no heading for the account, so it is left out.")
        return None
    columns = _columns(rows[at], chosen, where, notes)
    records = []
    for row in rows[at + 1 :]:
        cells = {(columns[n] if n < len(columns) else ""): cell for n, cell in enumerate(row.cells) if cell}
        cells.pop(IGNORE, None)
        if "" in cells:
            raise Refusal(f"{where} {row.number}: '{cells['']}' is under no heading.")
        if _TOTAL.fullmatch(cells.get("account") or next(filter(None, row.cells), "")):
            notes.warn(f"{where} {row.number} is a total, so it is left out.", topic="total")
        elif cells:
            records.append(Record(f"{where} {row.number}", cells))
    return Records(name, [column for column in columns if column not in ("", IGNORE)], records)


def _columns(heading: Row, chosen: Mapping[str, str], where: str, notes: Notes) -> list[str]:
    columns = [column_of(cell, chosen) for cell in heading.cells]
    for n, (text, column) in enumerate(zip(heading.cells, columns, strict=True)):
        if column == IGNORE:
            notes.warn(f"The column '{text}' is left out.")
        elif column and column in columns[:n]:
            first = heading.cells[columns.index(column)]
            raise Refusal(
                f"{where} {heading.number}: two columns have the same heading: '{first}' and '{text}' are {column}."
            )
    return columns
