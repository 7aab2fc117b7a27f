"""XLSX workbooks, as sheets of the text that a CSV export would hold."""

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import IO

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from billing.readers import limits
from billing.readers.archive import unpacked_size
from billing.readers.notes import Notes, quote
from billing.readers.padding import padded_numbers
from billing.readers.series import Unreadable
from billing.readers.sheet import Block, Sheet, frame_of
from billing.readers.stamps import DAY, HOUR, MINUTE

BLOCK_CELLS = 500_000

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*(?<!/)>""")
_UNADDRESSED_CELL = re.compile(rb"<(?:\w+:)?c(?:\s(?![^<>]*\br=)[^<>]*)?/?>")
_ROW = re.compile(rb"""<(?:\w+:)?row\b(?:[^<>]*?\br=["'](\d{1,12}))?""")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_workbook(source: IO[bytes], archive: zipfile.ZipFile, notes: Notes) -> Iterator[Sheet]:
    limits.check_size(unpacked_size(archive), limits.WORKBOOK_BYTES, "Unpacked, the workbook")
    for member in archive.infolist():
        _check_extent(archive, member)
    notes.decide("The file is an XLSX workbook.")
    padded = padded_numbers(source, archive)
    source.seek(0)
    try:
        workbook = CalamineWorkbook.from_filelike(source)
        for sheet in workbook.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                notes.decide(f"The hidden sheet {quote(sheet.name)} is left out.")
            elif sheet.typ == SheetTypeEnum.WorkSheet:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                for (row, column), shown in padded.get(sheet.name, {}).items():
                    rows[row][column] = shown
                yield Sheet(_blocks(rows), name=sheet.name)
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException whose class cannot be imported.
        if isinstance(error, CalamineError | ValueError | OverflowError) or type(error).__name__ == "PanicException":
            raise Unreadable("The workbook is damaged. Open it in a spreadsheet and save it again.") from None
        raise


def _check_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """One stray cell in a far corner would have calamine allocate the whole rectangle, and abort the process."""
    height = width = 0
    tail = b""
    with archive.open(member) as stream:
        while chunk := stream.read(4 * limits.MEGABYTE):
            text = tail + chunk
            if cells := _FILLED_CELL.findall(text):
                columns, rows = map(set, zip(*cells, strict=True))
                height, width = max(height, *map(int, rows)), max(width, *map(_column_number, columns))
            # A cell may leave out its address, and then follows the one before it in its row.
            if _UNADDRESSED_CELL.search(text):
                height = max([height + len(_ROW.findall(chunk)), *(int(row) for row in _ROW.findall(text) if row)])
                width = max([width, *(len(_UNADDRESSED_CELL.findall(row)) for row in _ROW.split(text) if row)])
            tail = chunk[-1_000:]
            if height * width > limits.WORKBOOK_CELLS:
                raise Unreadable(
                    f"A sheet reaches row {height:,} and column {width:,}, more than the limit of "
                    f"{limits.WORKBOOK_CELLS:,} cells. Delete any stray cells, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()[:8])))


def _blocks(rows: list[list[int | float | str | bool | time | date | datetime | timedelta]]) -> Iterator[Block]:
    step = BLOCK_CELLS // max(len(rows[0]), 1) + 1 if rows else 1
    for first in range(0, len(rows), step):
        frame = frame_of([[_text(cell) for cell in row] for row in rows[first : first + step]])
        yield Block.from_frame(frame, first_row=first + 1)


def _text(cell: object) -> str:
    match cell:
        case float():
            return str(int(cell)) if cell.is_integer() else repr(cell)
        case datetime() | date() if cell.year <= 1904:
            # A time of 24:00 is one whole day, which the workbook's calendar turns into its first date.
            return _clock(DAY + (cell.hour * HOUR + cell.minute * MINUTE if isinstance(cell, datetime) else 0))
        case datetime():
            return cell.isoformat(" ", "seconds")
        case time():
            return cell.isoformat("seconds")
        case timedelta():
            return _clock(round(cell.total_seconds()))
        case _:
            return str(cell)


def _clock(seconds: int) -> str:
    return f"{seconds // HOUR:02}:{seconds % HOUR // MINUTE:02}:{seconds % MINUTE:02}"
