"""Cells to numbers, in whichever way the file writes decimals and thousands."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from billing.readers.notes import Notes, quote
from billing.readers.series import SCALE, Unreadable

LARGEST = 10**9
"""Below this, a decimal of six places survives the trip through a float: see `to_millionths`."""

_BLANK = r"(?i)^(?:-*|[–—.?]|nan|n/?a|n\.a\.|null|none|nil|missing|no data|#[a-z/0!?]+|<na>|\\n)$"
_ESTIMATE_SUFFIX = r"(?i)(\d) ?(?:\*|e|est|\(e\)|\(est\))$"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_MARK_NAMES = {".": "point", ",": "comma"}


def _pattern(mark: str) -> str:
    group = "[, '’]" if mark == "." else "[. '’]"
    return (
        rf"^[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}$"
    )


class Numbers(NamedTuple):
    values: NDArray[np.float64]
    """NaN where the cell has no value."""
    estimated: NDArray[np.bool_]


class NumberReader:
    """Holds a sheet to one decimal mark, learned from the first cells that show it."""

    def __init__(self, separator: str, notes: Notes) -> None:
        self.separator = separator
        self._notes = notes
        self._mark: str | None = None

    def learn(self, cells: pl.Series, rows: NDArray[np.uint32]) -> None:
        if self._mark:
            return
        head = cells.head(1_000)
        if head.str.contains(r"^(?:0\.\d+|\d+\.\d\d?|\d{4,}\.\d+)$").any() and not head.str.contains(",").any():
            self._mark = "."
            return
        if not cells.str.contains_any([".", ","]).any():
            return
        if self.separator != ";" and cells.cast(pl.Float64, strict=False).null_count() == cells.null_count():
            self._mark = "."
            return
        text = _bare(cells, unit="[km]?(?:wh?|varh?)").str.replace(_ESTIMATE_SUFFIX, "$1")
        by_point, by_comma = text.str.contains(_pattern(".")), text.str.contains(_pattern(","))
        points, commas = (by_point & ~by_comma).sum(), (by_comma & ~by_point).sum()
        either = (by_point & by_comma & text.str.contains("[.,]")).arg_true()
        if points or commas:
            self._mark = "." if points >= commas else ","
        elif len(either):
            self._mark = self._likely_mark(text, text[either[0]], rows[either[0]])
        if self._mark == ",":
            self._notes.decide("Numbers have a decimal comma.")

    def _likely_mark(self, text: pl.Series, example: str, row: int) -> str:
        """Every mark has three digits after it, so it may be a decimal mark or may separate thousands."""
        written = "." if "." in example else ","
        if text.str.contains(r"^-?\d{4,}$").any():
            return written
        has_hundreds = text.str.contains(r"^-?\d{3}$").any()
        # Semicolons come from the countries where a point separates thousands.
        if written == "." and self.separator != ";":
            return "."
        if written == "." and not has_hundreds:
            mark = "."
        elif written == "," and (self.separator == ";") != has_hundreds:
            mark = "." if has_hundreds else ","
        elif written == "," and self.separator == ",":
            mark = "."
        else:
            raise Unreadable(
                f"Row {row}: the {_MARK_NAMES[written]} in {quote(example)} may mark decimals or thousands, and no "
                "other value shows which. Export the file without thousands separators and with a decimal point."
            )
        meaning = example.replace(",", "." if mark == "," else "")
        role = f"the {_MARK_NAMES[written]} {'marks decimals' if written == mark else 'separates thousands'}"
        self._notes.warn(f"Row {row}: {quote(example)} is read as {meaning}, but no value confirms that {role}.")
        return mark

    def read(self, cells: pl.Series, rows: NDArray[np.uint32], unit: str) -> Numbers:
        """A cell may repeat the unit of its column, but not name another."""
        if self._mark != ",":
            plain = cells.cast(pl.Float64, strict=False)
            if plain.null_count() == cells.null_count() and not plain.is_infinite().any():
                return Numbers(plain.to_numpy(), np.zeros(len(cells), np.bool_))
        mark = self._mark or "."
        text = _bare(cells, unit)
        estimated = text.str.contains(_ESTIMATE_SUFFIX).fill_null(False)
        text = text.str.replace(_ESTIMATE_SUFFIX, "$1")
        valid = text.str.contains(_pattern(mark))
        if len(wrong := (~valid & ~text.str.contains(_BLANK)).arg_true()):
            cell, other = cells[wrong[0]], text[wrong[0] : wrong[0] + 1].str.contains(r"^[-+\d.,]+$").any()
            hint = f" in a file with a decimal {_MARK_NAMES[mark]}" if other else ""
            raise Unreadable(
                f"Row {rows[wrong[0]]}: {quote(cell)} is not a number{hint}. Correct it or leave it empty."
            )
        digits = text.str.replace_all(rf"[^-+0-9eE{mark}]", "").str.replace(",", ".", literal=True)
        values = digits.cast(pl.Float64, strict=False).to_numpy()
        return Numbers(np.where(valid.fill_null(False).to_numpy(), values, np.nan), estimated.to_numpy())


def _bare(cells: pl.Series, unit: str) -> pl.Series:
    """Without a unit, a currency sign, an accountant's ways of writing minus, or a typographer's characters."""
    text = cells.str.normalize("NFKC").str.replace("−", "-", literal=True).str.replace(r"^'|\$ ?", "")
    return text.str.replace(rf"(?i) ?{unit}$", "").str.replace(r"^\((.*\d)\)$|^(.*\d)-$", "-$1$2")


def to_millionths(values: NDArray[np.float64]) -> NDArray[np.int64]:
    """Exact for any decimal with up to six places below LARGEST.

    Such a value is under 2**50 millionths, and parsing and scaling it each err by at most one part in 2**53, so
    the product is within half a millionth of the true figure and rounds to it.
    """
    return np.rint(values * SCALE).astype(np.int64)


def rescale(values: NDArray[np.float64], exponent: int | NDArray[np.int64]) -> NDArray[np.float64]:
    """Times a power of ten. Dividing for the negative ones keeps the factor exact."""
    with np.errstate(over="ignore"):
        return values * 10.0 ** np.maximum(exponent, 0) / 10.0 ** np.maximum(np.negative(exponent), 0)
