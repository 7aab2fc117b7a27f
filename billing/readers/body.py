"""A run of data rows, turned into entries for the tally."""

from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from billing.readers.labels import Labeller, Quality, SeriesKey, Target, quality_of
from billing.readers.layout import Label, Layout
from billing.readers.measures import Measure
from billing.readers.notes import Notes, quote
from billing.readers.numbers import LARGEST, NumberReader, rescale, to_millionths
from billing.readers.series import Unreadable
from billing.readers.sheet import Block, cells_of, distinct, keys_of
from billing.readers.tally import BLANK, ENTRY, Tally


class Body:
    def __init__(self, layout: Layout, labeller: Labeller, numbers: NumberReader, tally: Tally, notes: Notes) -> None:
        self.layout = layout
        self.tally = tally
        self._labeller = labeller
        self._numbers = numbers
        self._notes = notes
        self._name_above: str | None = None
        self._stamp_kinds, self._stamp_codes = pl.Enum([]), np.zeros((0, 1), np.int32)

    def stamps(self, block: Block) -> NDArray[np.int32]:
        """The code of each row's stamp: one column, or one for each slot of a day."""
        when = self.layout.when
        columns = [block.column(position) for position in when.positions]
        if when.time is not None:
            # Reports give the date only on its first row, which may have been in the block before.
            if columns[0].has_nulls():
                columns[0] = columns[0].forward_fill().fill_null(self.tally.date_above)
            self.tally.date_above = columns[0][-1]
        keys = keys_of(columns)
        # Each meter has the stamps of the one before, so the last block's usually serve.
        kinds = keys.cast(self._stamp_kinds, strict=False)
        if kinds.has_nulls():
            texts, slots = keys.unique(maintain_order=True), [text for _, text in when.slots] or [""]
            rows = [[self.tally.code(cells_of(key, len(columns)), slot) for slot in slots] for key in texts.to_list()]
            self._stamp_kinds, self._stamp_codes = pl.Enum(texts), np.array(rows, np.int32)
            kinds = keys.cast(self._stamp_kinds)
        return self._stamp_codes.take(kinds.to_physical().to_numpy(), axis=0)

    def take(self, block: Block, stamps: NDArray[np.int32]) -> None:
        self._check_width(block)
        self._numbers.learn(*_cells(block, self.layout.value_positions))
        labels, kinds = self._labels(block)
        # Labels are numbered as they appear, so each one's first row is where the highest number rises.
        first_rows = block.numbers[np.searchsorted(np.maximum.accumulate(kinds), np.arange(len(labels)))].tolist()
        for measure in self.layout.measures:
            targets = list(map(partial(self._labeller.target, measure), labels, first_rows))
            if all(targets):
                self._take_measure(measure, targets, block, stamps, kinds)
            elif any(targets):
                wanted = np.array([target is not None for target in targets])[kinds]
                self._take_measure(measure, targets, block.only(wanted), stamps[wanted], kinds[wanted])

    def _take_measure(
        self,
        measure: Measure,
        targets: list[Target | None],
        block: Block,
        stamps: NDArray[np.int32],
        kinds: NDArray[np.intp],
    ) -> None:
        """Row by row, `kinds` gives the place in `targets`."""
        keys: dict[SeriesKey, int] = {}
        owners, exponents, versions = np.array(
            [
                (keys.setdefault(self.tally.first_spelling(target.key), len(keys)), target.exponent, target.version)
                if target
                else (0, 0, 0)
                for target in targets
            ]
        ).T
        entries = np.zeros(stamps.shape, ENTRY)
        scales = exponents[kinds, None] if exponents.any() else None
        entries["value"], entries["estimated"] = self._values(measure, block, scales)
        entries["stamp"] = stamps
        entries["row"] = block.numbers[:, None]
        if versions.any():
            entries["version"] = versions[kinds, None]
        self.tally.add(list(keys), owners[kinds], entries)

    def _values(
        self, measure: Measure, block: Block, exponents: NDArray[np.int64] | None
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        positions = self.layout.value_positions if self.layout.when.slots else [measure.position]
        cells, rows = _cells(block, positions)
        numbers = self._numbers.read(cells, rows, measure.unit.label if measure.unit else "")
        values: NDArray[np.float64] = numbers.values.reshape(len(positions), -1).T
        estimated: NDArray[np.bool_] = numbers.estimated.reshape(len(positions), -1).T
        if exponents is not None:
            values = rescale(values, exponents)
        if len(huge := np.flatnonzero(np.abs(values.T) >= LARGEST)):
            raise Unreadable(
                f"Row {rows[huge[0]]}: {quote(cells[int(huge[0])])} is too large to be an interval's value. "
                "Correct it or leave it empty."
            )
        blank = np.isnan(values)
        if self.layout.flags:
            quality = self._quality(block, positions)
            blank |= (quality == Quality.MISSING) | ((quality == Quality.MISSING_IF_ZERO) & (values == 0))
            estimated = estimated | (quality != Quality.ACTUAL)
        if not blank.any():
            return to_millionths(values), estimated
        return np.where(blank, BLANK, to_millionths(np.where(blank, 0, values))), estimated

    def _quality(self, block: Block, positions: list[int]) -> NDArray[np.uint8]:
        by_flag = {}
        for flag in {flag for position in positions for flag in self.layout.flags_of(position)}:
            texts, kinds = distinct([block.column(flag)])
            by_flag[flag] = np.array([quality_of(text, self.layout.heading(flag)) for (text,) in texts], np.uint8)[
                kinds
            ]
        worst = [np.max([by_flag[flag] for flag in self.layout.flags_of(position)], axis=0) for position in positions]
        return np.column_stack(worst)

    def _labels(self, block: Block) -> tuple[list[tuple[str, ...]], NDArray[np.intp]]:
        if not self.layout.labels:
            return [()], np.zeros(len(block), np.intp)
        is_price = self.layout.measures[0].is_price
        return distinct(
            [
                self._filled_down(block, position) if label is Label.NAME and not is_price else block.column(position)
                for label, position in self.layout.labels
            ]
        )

    def _filled_down(self, block: Block, position: int) -> pl.Series:
        names = block.column(position)
        if names.has_nulls():
            row = block.numbers[names.is_null().arg_true()[0]]
            self._notes.warn(f"Row {row} names no meter, so it is taken to be the meter above.", topic="no meter")
            names = names.forward_fill().fill_null(self._name_above or "")
        self._name_above = names[-1]
        return names

    def _check_width(self, block: Block) -> None:
        """Only commas split numbers, and only a day's row has values to lose. Otherwise such cells are jottings."""
        if self._numbers.separator != "," and not self.layout.when.slots:
            return
        for position in range(self.layout.width, block.cells.width):
            cells = block.column(position)
            if len(extra := cells.str.contains(r"^[-+]?[\d.,]+$").arg_true()):
                raise Unreadable(
                    f"Row {block.numbers[extra[0]]}: {quote(cells[extra[0]])} is in a column with no heading. "
                    "If a number contains the separator, put it in quotes; otherwise give the column a heading."
                )


def _cells(block: Block, positions: list[int]) -> tuple[pl.Series, NDArray[np.uint32]]:
    """The columns end to end, with the row number of each cell."""
    return pl.concat([block.column(position) for position in positions]), np.tile(block.numbers, len(positions))
