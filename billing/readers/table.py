"""A sheet from top to bottom: titles, a header, data, and perhaps all three again."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from billing.readers import limits
from billing.readers import vocabulary as v
from billing.readers.assembly import merge
from billing.readers.body import Body
from billing.readers.labels import Labeller
from billing.readers.layout import Header, Layout, find_header, find_layout
from billing.readers.measures import is_numeric
from billing.readers.notes import NoIntervals, Notes, quote
from billing.readers.numbers import NumberReader
from billing.readers.readings import series_of
from billing.readers.series import ReadOptions, Series, Unreadable
from billing.readers.sheet import Block, Row, Sheet
from billing.readers.stamps import has_date
from billing.readers.tally import NO_STAMP, Tally
from billing.readers.time_columns import TimeColumns
from billing.readers.titles import Titles

SAMPLE_ROWS = 30


def read_table(sheet: Sheet, options: ReadOptions, notes: Notes) -> list[Series]:
    table = _Table(sheet, options, notes)
    for block in sheet.blocks:
        table.read(block)
    series = merge([one for tally in table.finish() for one in series_of(tally, options, notes)], notes)
    if not series:
        raise NoIntervals("The table has no values of electric energy, demand or price. Check the export's contents.")
    return series


class _Table:
    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes) -> None:
        self._options = options
        self._notes = notes
        self._numbers = NumberReader(sheet.separator, notes)
        self._titles = Titles(flow=Titles().after((sheet.name,)).flow)
        self._tallies: dict[TimeColumns, Tally] = {}
        self._layouts: dict[tuple[tuple[str, ...], tuple[str, ...], object], Layout] = {}
        self._body: Body | None = None
        self._text: list[Row] = []
        """The rows since the last data."""

    def read(self, block: Block) -> None:
        stamped: dict[TimeColumns, tuple[NDArray[np.int32], NDArray[np.intp]]] = {}
        at = 0
        while at < len(block):
            if self._body is None or self._text:
                self._resume(block, at)
            if self._body and not self._text:
                when = self._body.layout.when
                if when not in stamped:
                    codes = self._body.stamps(block)
                    stamped[when] = codes, np.append(np.flatnonzero(codes[:, 0] == NO_STAMP), len(block))
                codes, breaks = stamped[when]
                stop = int(breaks[np.searchsorted(breaks, at)])
                if stop > at:
                    self._body.take(block[at:stop], codes[at:stop])
                at = stop
            if at < len(block):
                self._text.append(block.row(at))
                at += 1
            if len(self._text) > limits.TEXT_ROWS:
                self._pass_over(self._text)
                raise self._no_table()

    def finish(self) -> Iterator[Tally]:
        if self._body is None:
            raise self._no_table()
        self._pass_over(self._text)
        yield from self._tallies.values()

    def _resume(self, block: Block, at: int) -> None:
        """If data begins at this row, settles what the text before it meant."""
        row = block.row(at)
        if not any(map(has_date, row.cells)):
            return
        header = find_header(self._text, row)
        old = self._body.layout if self._body else None
        if old and not header.names_time:
            header = Header()
        others = [text for text in self._text if text not in header.rows]
        titles = self._titles
        for text in others:
            titles = titles.after(text.cells)

        layout = self._layout(header, block, at, titles) if header.rows or not old else old
        if layout is None or not _is_stamped(row, layout.when):
            return
        self._pass_over(others)
        if titles.multiplier not in ("", "1"):
            self._notes.warn(f"The file states a multiplier of {quote(titles.multiplier)}, which is not applied.")
        if self._body is None or layout is not old or titles != self._titles:
            tally = self._tallies.setdefault(layout.when, Tally(layout.when))
            labeller = Labeller(layout, titles, self._options, self._notes)
            self._body = Body(layout, labeller, self._numbers, tally, self._notes)
        self._titles, self._text = titles, []

    def _layout(self, header: Header, block: Block, at: int, titles: Titles) -> Layout | None:
        key = (header.headings, header.above if len(set(header.headings)) < len(header.headings) else (), titles.zone)
        if key in self._layouts:
            return self._layouts[key]
        sample = _sample(block, at)
        # A lone dated row with another table after it is a summary of the export, not its data.
        if not self._body and len(sample) == 1 and len(block) - at > 2 and _heads_a_table(block, at + 1):
            return None
        layout = find_layout(header, sample, titles, self._options)
        if layout is None:
            return None
        layout = _with_room_for_the_long_day(layout)
        self._layouts[key] = layout
        if len(self._layouts) == 1:
            where = f"The headings are in row {header.rows[0].number}" if header.rows else "There are no headings"
            self._notes.decide(f"{where}, and each row is {'a day' if layout.when.slots else 'an interval'}.")
        if any("multiplier" in v.words_of(heading) for heading in layout.headings):
            self._notes.warn("The file has a column of multipliers, which are not applied.")
        return layout

    def _pass_over(self, rows: list[Row]) -> None:
        """Lets titles, totals and footnotes go, but not a reading whose stamp is unreadable."""
        if self._body is None:
            return
        layout = self._body.layout
        values = [position for position, _ in layout.when.slots] or [measure.position for measure in layout.measures]
        for row in rows:
            stamp = " ".join(filter(None, map(row.cell, layout.when.positions)))
            first = next(cell for cell in row.cells if cell)
            if any(v.words_of(cell) & v.TOTAL for cell in (first, stamp)) or Titles().after(row.cells) != Titles():
                continue
            has_value = any(is_numeric(row.cell(position)) for position in values)
            if has_value and re.search(r"\d", stamp):
                raise Unreadable(
                    f"Row {row.number}: {quote(stamp)} is not a date and time. Correct it or remove the row."
                )
            if has_value or re.match(r"\d", first):
                self._notes.warn(f"Row {row.number} has no date and time, and is left out.", topic="unstamped")

    def _no_table(self) -> Unreadable:
        if self._body:
            return Unreadable(f"From row {self._text[0].number} on, the rows are not readings. Remove them.")
        if not self._text:
            return NoIntervals("The file is empty. Export it again.")
        words = frozenset().union(*(v.words_of(cell) for row in self._text[:SAMPLE_ROWS] for cell in row.cells))
        dated = [row for row in self._text if any(has_date(cell) and not is_numeric(cell) for cell in row.cells)]
        if dated and words & v.OTHER_FUEL:
            return NoIntervals(
                f"The file measures {min(words & v.OTHER_FUEL)}, not electricity. Export the electric meter."
            )
        if dated and words & v.REGISTER:
            return NoIntervals("The file has cumulative register readings. Export the energy used in each interval.")
        if not dated:
            return NoIntervals(
                "No data rows were found. A row needs a date and time, such as 2025-06-01 14:00, and a value."
            )
        if not any(":" in cell for row in dated for cell in row.cells):
            return NoIntervals(
                f"Row {dated[0].number} has a date but no time of day. Export intervals of an hour or less, not days."
            )
        return NoIntervals(
            f"Row {dated[-1].number} has a date and time, but no column holds energy, demand or a total LMP. "
            "Head the values with their unit, such as 'kWh' or 'kW'."
        )


def _is_stamped(row: Row, when: TimeColumns) -> bool:
    return (
        when.read([row.cell(position) for position in when.positions], when.slots[0][1] if when.slots else "")
        is not None
    )


def _sample(block: Block, at: int) -> list[Row]:
    """The first rows of data, up to the next header."""
    rows = [block.row(index) for index in range(at, min(at + SAMPLE_ROWS, len(block)))]
    sample = rows[:1]
    for row in rows[1:]:
        if any(map(has_date, row.cells)) or any(map(is_numeric, row.cells[1:])) and not v.words_of(row.cells[0]):
            sample.append(row)
        elif Header(row.cells).names_time:
            break
    return sample


def _heads_a_table(block: Block, at: int) -> bool:
    return any(Header(block.row(index).cells).names_time for index in range(at, min(at + SAMPLE_ROWS, len(block))))


def _with_room_for_the_long_day(layout: Layout) -> Layout:
    """A day's row may run an hour past its headings when the clocks go back."""
    slots = layout.when.slots
    per_hour, spare = divmod(len(slots), 24)
    if not per_hour or spare or slots[-1][0] != layout.width - 1 or layout.when.ranged:
        return layout
    first = layout.when.read(["2000-01-01"], slots[0][1])
    shift = 0 if first and first.time.seconds == 0 else 1
    minutes = [(index + shift) * 60 // per_hour for index in range(per_hour)]
    extra = tuple((layout.width + i, f"{24 + minute // 60}:{minute % 60:02}") for i, minute in enumerate(minutes))
    return replace(layout, when=replace(layout.when, slots=slots + extra), width=layout.width + per_hour)
