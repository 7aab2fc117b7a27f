"""Small files written in the tests, and what they read as, in a form that is easy to check."""

import io
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
import xlsxwriter

from billing.readers.files import read
from billing.readers.series import SCALE, Contents, ReadOptions, Series, Unreadable

T1, T2, T3 = "2025-06-13 14:00", "2025-06-13 14:15", "2025-06-13 14:30"


def contents(file: str | bytes, **options) -> Contents:
    return read(io.BytesIO(file.encode() if isinstance(file, str) else file), ReadOptions(**options))


def only(file: str | bytes, **options) -> Series:
    (series,) = contents(file, **options).series
    return series


def refusal(file: str | bytes, **options) -> Unreadable:
    with pytest.raises(Unreadable) as caught:
        contents(file, **options)
    return caught.value


def values(series: Series) -> list[Decimal]:
    return [Decimal(int(value)) / SCALE for value in series.values]


def decimals(text: str) -> list[Decimal]:
    return [Decimal(word) for word in text.split()]


def starts(series: Series) -> list[str]:
    """In UTC, without the year."""
    return [f"{datetime.fromtimestamp(start, UTC):%m-%d %H:%M}" for start in series.starts.tolist()]


def by_start(series: Series) -> dict[str, Decimal]:
    return dict(zip(starts(series), values(series), strict=True))


def by_series(file: str | bytes, **options) -> dict[tuple[str, str], list[Decimal]]:
    return {(series.name, series.channel): values(series) for series in contents(file, **options).series}


def lines(*rows: str) -> str:
    return "\n".join(rows) + "\n"


def table(headings: str, first: object, second: object) -> str:
    """Two quarter-hours, starting at T1 and T2."""
    return lines(f"Start,{headings}", f"{T1},{first}", f"{T2},{second}")


def walls(first: str, count: int, minutes: int) -> list[datetime]:
    return [datetime.fromisoformat(first) + timedelta(minutes=minutes * index) for index in range(count)]


def zipped(members: dict[str, str | bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(sheets: dict[str, list[list]], **settings) -> bytes:
    """A cell is a value, or a value and its number format."""
    buffer = io.BytesIO()
    settings = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm", **settings}
    with xlsxwriter.Workbook(buffer, settings) as book:
        book.set_properties({"created": datetime(2025, 1, 1, tzinfo=UTC)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    if isinstance(cell, tuple):
                        sheet.write(down, across, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(down, across, cell)
    return buffer.getvalue()
