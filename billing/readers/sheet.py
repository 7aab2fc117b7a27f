"""A grid of text, whether it came from a delimited file or a workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from billing.readers import limits
from billing.readers.series import Unreadable

_JOINT = "\x1f"


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it."""
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Block:
    """Successive rows, without the empty ones. An empty cell is null."""

    cells: pl.DataFrame
    numbers: NDArray[np.uint32]

    @classmethod
    def from_frame(cls, frame: pl.DataFrame, *, first_row: int) -> "Block":
        limits.check_count(first_row + frame.height - 1, limits.ROWS, "rows")
        numbers = np.arange(first_row, first_row + frame.height, dtype=np.uint32)
        if any(column.null_count() == 0 for column in frame):
            return cls(frame, numbers)
        return cls(frame, numbers).only(frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy())

    def __len__(self) -> int:
        return self.cells.height

    def __getitem__(self, span: slice) -> "Block":
        return Block(self.cells[span], self.numbers[span])

    def only(self, wanted: NDArray[np.bool_]) -> "Block":
        return Block(self.cells.filter(wanted), self.numbers[wanted])

    def row(self, index: int) -> Row:
        return Row(int(self.numbers[index]), tuple(cell or "" for cell in self.cells.row(index)))

    def column(self, index: int) -> pl.Series:
        if index < self.cells.width:
            return self.cells.to_series(index)
        return pl.Series(dtype=pl.String).extend_constant(None, len(self))


@dataclass(frozen=True)
class Sheet:
    blocks: Iterable[Block]
    name: str = ""
    separator: str = ""


def check_shape(height: int, width: int) -> None:
    limits.check_count(width, limits.COLUMNS, "columns")
    if height * width > limits.CHUNK_CELLS:
        raise Unreadable("A few rows have far more columns than the others. Remove them, or export the file again.")


def frame_of(rows: Sequence[Sequence[str]]) -> pl.DataFrame:
    width = max(map(len, rows), default=0)
    check_shape(len(rows), width)
    columns = {str(index): [row[index] if index < len(row) else None for row in rows] for index in range(max(width, 1))}
    return trimmed(pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)))


def trimmed(frame: pl.DataFrame) -> pl.DataFrame:
    text = pl.all().str.strip_chars()
    return frame.select(pl.when(text != "").then(text))


def keys_of(columns: Sequence[pl.Series]) -> pl.Series:
    """Each row's cells as one text."""
    if len(columns) == 1:
        return columns[0].fill_null("") if columns[0].has_nulls() else columns[0]
    parts = (pl.lit(column).fill_null("") for column in columns)
    return pl.select(pl.concat_str(parts, separator=_JOINT)).to_series()


def cells_of(key: str, width: int) -> tuple[str, ...]:
    return tuple(key.split(_JOINT, width - 1))


def distinct(columns: Sequence[pl.Series]) -> tuple[list[tuple[str, ...]], NDArray[np.intp]]:
    """The different combinations of cells, in order of appearance, and which of them each row has.

    This is what lets ordinary Python interpret labels: millions of rows share a few thousand, mostly in long runs.
    """
    keys = keys_of(columns)
    firsts = np.append(0, np.flatnonzero((keys[1:] != keys[:-1]).to_numpy()) + 1)
    heads = keys.gather(firsts)
    kinds = heads.unique(maintain_order=True)
    codes = heads.cast(pl.Enum(kinds)).to_physical().to_numpy().astype(np.intp)
    return [cells_of(key, len(columns)) for key in kinds.to_list()], codes.repeat(np.diff(firsts, append=len(keys)))
