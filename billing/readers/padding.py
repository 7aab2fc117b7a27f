"""Numbers that a workbook shows with leading zeros. The cell holds 5520012, and the account is 0005520012."""

import re
import warnings
import zipfile
from typing import IO, Any

from billing.readers.series import Unreadable

_PADDING = re.compile(r'0(?:0|\\?[- ]|"[- ]")*0')
"""A format of zeros, perhaps in groups, such as `0000000000` or `000\\-0000`."""
_MAY_PAD = re.compile(rb"""formatCode=["']0[0\\ -]""")


def padded_numbers(source: IO[bytes], archive: zipfile.ZipFile) -> dict[str, dict[tuple[int, int], str]]:
    """By sheet, then by row and column from 0, each such cell as it is shown."""
    if "xl/styles.xml" not in archive.namelist() or not _MAY_PAD.search(archive.read("xl/styles.xml")):
        return {}
    # calamine does not give a cell's format. openpyxl does, but is slow even to import, so few workbooks get this far.
    from openpyxl import load_workbook

    source.seek(0)
    try:
        with warnings.catch_warnings(action="ignore"):
            found: dict[str, dict[tuple[int, int], str]] = {}
            book: Any = load_workbook(source, read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                cells = (
                    cell for row in sheet.iter_rows() for cell in row if _is_padded(cell.value, cell.number_format)
                )
                found[sheet.title] = {(c.row - 1, c.column - 1): _shown(c.value, c.number_format) for c in cells}
            return found
    except Exception:  # noqa: BLE001 - openpyxl has no error class of its own
        raise Unreadable("The workbook's number formats cannot be read. Open it and save it again.") from None


def _is_padded(value: object, number_format: str | None) -> bool:
    is_whole = type(value) in (int, float) and str(value).removesuffix(".0").isdecimal()
    return is_whole and bool(_PADDING.fullmatch((number_format or "").partition(";")[0]))


def _shown(value: object, number_format: str) -> str:
    pattern = re.sub(r'["\\]', "", number_format.partition(";")[0])
    digits = list(str(value).removesuffix(".0").zfill(pattern.count("0")))
    # From the right, as digits beyond the pattern stand before it.
    shown = [digits.pop() if mark == "0" else mark for mark in reversed(pattern)]
    return "".join([*digits, *reversed(shown)])
