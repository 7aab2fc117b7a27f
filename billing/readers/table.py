"""A sheet from top to bottom: titles, a header, data, and perhaps all three again."""

import re
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from billing.readers import limits
from billing.readers import vocabulary as v
from billing.readers.assembly import merge
from billing.readers.body import Body
from billing.readers.header import Header, find_header, is_numeric, names_time
from billing.readers.labels import Labeller
from billing.readers.layout import Layout, columns_of, find_layout
from billing.readers.notes import NoIntervals, Notes, quote
from billing.readers.numbers import NumberReader
from billing.readers.readings import series_of
from billing.readers.series import Outline, ReadOptions, Series, Unreadable
from billing.readers.sheet import Block, Row, Sheet
from billing.readers.stamps import has_date, is_dated
from billing.readers.tally import NO_STAMP, Tally
from billing.readers.time_columns import Column, TimeColumns
from billing.readers.titles import Titles

SAMPLE_ROWS = 30


def read_table(sheet: Sheet, options: ReadOptions, notes: Notes) -> list[Series]:
    table = _Table(sheet, options, notes)
    for block in sheet.blocks:
        table.read(block)
    series = merge([one for tally in table.finish() for one in series_of(tally, options, notes)], notes)
    if not series:
        raise NoIntervals("The table has no values of electric energy, demand or price. Check what was exported.")
    return series


class _Table:
    """Takes runs of data whole, and the few rows between them one by one."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes) -> None:
        self._options = options
        self._notes = notes
        self._numbers = NumberReader(sheet.separator, notes)
        self._titles = Titles(flow=Titles().after((sheet.name,)).flow)
        self._tallies: dict[TimeColumns, Tally] = {}
        self._layouts: dict[Hashable, Layout | None] = {}
        self._body: Body | None = None
        self._runs = 0
        self._text: list[Row] = []
        """The rows since the last data, apart from `_foreign`."""
        self._foreign: list[Row] = []
        """The rows since the last data that have a header, but not one of interval data."""

    def read(self, block: Block) -> None:
        stamped: dict[TimeColumns, tuple[NDArray[np.int32], NDArray[np.intp]]] = {}
        at = 0
        while at < len(block):
            if self._body is None or self._text:
                body = self._resume(block, at)
                if body is None:
                    at += 1
                    continue
                self._body = body
            when = self._body.layout.when
            if when not in stamped:
                codes = self._body.stamps(block)
                stamped[when] = codes, np.append(np.flatnonzero(codes.min(axis=1) == NO_STAMP), len(block))
            codes, breaks = stamped[when]
            stop = int(breaks[np.searchsorted(breaks, at)])
            if stop > at:
                self._body.take(block[at:stop], codes[at:stop])
            if stop < len(block):
                self._hold(self._text, block.row(stop))
            at = stop + 1

    def finish(self) -> list[Tally]:
        if self._body is None:
            raise _no_table(self._text, self._foreign)
        self._pass_over(self._text, self._body.layout)
        self._leave_out_foreign()
        return list(self._tallies.values())

    def _hold(self, rows: list[Row], row: Row) -> None:
        rows.append(row)
        if len(self._text) + len(self._foreign) <= limits.TEXT_ROWS:
            return
        if self._body is None:
            raise _no_table(self._text, self._foreign)
        self._pass_over(self._text, self._body.layout)
        raise Unreadable(f"From row {self._text[0].number} on, the rows are not interval data. Remove them.")

    def _resume(self, block: Block, at: int) -> Body | None:
        """If data begins at this row, settles what the text before it meant. If not, holds the row."""
        row = block.row(at)
        if not is_dated(row.cells) and not self._has_date_in_parts(row):
            self._hold(self._text, row)
            return None
        header = self._header(row)
        others = [text for text in self._text if text not in header.rows]
        titles = self._titles
        for text in others:
            titles = titles.after(text.cells)
        old = self._body.layout if self._body else None
        layout = self._layout(header, block, at, titles) if header.rows or not old else old
        if layout is None or not layout.when.is_in(row):
            is_foreign = layout is None and names_time(header.headings) and not Titles().after(row.cells).meter
            self._hold(self._foreign if is_foreign else self._text, row)
            return None

        header_end = header.rows[-1].number if header.rows else 0
        if old:
            self._pass_over([text for text in others if text.number < header_end], old)
        if old or header.rows:
            self._pass_over([text for text in others if text.number > header_end], layout)
        self._leave_out_foreign()
        self._text, self._runs = [], self._runs + 1
        limits.check_count(self._runs, limits.RUNS, "breaks in its data")
        return self._body if layout is old and titles == self._titles else self._begin(layout, titles)

    def _has_date_in_parts(self, row: Row) -> bool:
        if self._body and self._body.layout.when.year is not None:
            return self._body.layout.when.is_in(row)
        headings = {cell.casefold() for text in self._text[-1:] for cell in text.cells}
        return headings >= {"year", "month", "day"}

    def _header(self, first_data: Row) -> Header:
        since = self._foreign[-1].number if self._foreign else 0
        header = find_header([row for row in self._text if row.number > since], first_data)
        if self._foreign and not names_time(header.headings):
            header = find_header([row for row in self._text if row.number < since], first_data)
        # Once there is a table, only a row that is plainly a header starts another.
        return header if self._body is None or names_time(header.headings) else Header()

    def _layout(self, header: Header, block: Block, at: int, titles: Titles) -> Layout | None:
        key = (header.headings, titles.zone, titles.mark)
        if key in self._layouts:
            return self._layouts[key]
        sample, next_header = _sample(block, at)
        # A lone dated row with another table after it sums up the export.
        if len(sample) == 1 and next_header not in ((), header.headings) and self._body is None:
            return None
        columns = columns_of(header, sample)
        self._notes.outline(_outline(columns, titles, {}))
        layout = find_layout(columns, titles, self._options)
        if layout and layout.when.is_in(sample[0]):
            self._notes.outline(_outline(columns, titles, layout.roles))
            self._describe(header, layout)
            self._layouts[key] = layout
        elif layout is None and len(sample) > 1 and names_time(header.headings):
            self._layouts[key] = None
        return layout

    def _describe(self, header: Header, layout: Layout) -> None:
        if self._body is None:
            where = f"The headings are in row {header.rows[0].number}" if header.rows else "There are no headings"
            self._notes.decide(f"{where}, and each row is {'a day' if layout.when.slots else 'an interval'}.")
        if unread := layout.unread:
            # Among a day's intervals, a heading with a digit is probably a mistyped time.
            is_doubtful = layout.when.slots and any(re.search(r"\d", heading) for heading in unread)
            tell = self._notes.warn if is_doubtful else self._notes.decide
            tell(f"These columns are not used: {', '.join(map(quote, unread))}.")

    def _begin(self, layout: Layout, titles: Titles) -> Body:
        if titles.multiplier not in ("", "1") or any("multiplier" in v.words_of(text) for text in layout.headings):
            self._notes.warn("The file states a meter multiplier. Values are read as written, without it.")
        self._titles = titles
        tally = self._tallies.setdefault(layout.when, Tally(layout.when))
        return Body(layout, Labeller(layout, titles, self._options, self._notes), self._numbers, tally, self._notes)

    def _pass_over(self, rows: list[Row], layout: Layout) -> None:
        """Lets titles, totals and footnotes go, but not a reading whose stamp is unreadable."""
        for row in rows:
            stamp = " ".join(filter(None, map(row.cell, layout.when.positions)))
            first = next(cell for cell in row.cells if cell)
            if _is_total(first) or _is_total(stamp):
                continue
            has_value = any(is_numeric(row.cell(position)) for position in layout.value_positions)
            if has_value and re.search(r"\d[-/.: ]\w|^\d", stamp):
                raise Unreadable(
                    f"Row {row.number}: {quote(stamp)} is not a date and time. Correct it or remove the row."
                )
            if (has_value or first[0].isdigit()) and not Titles().after(row.cells).meter:
                self._notes.warn(f"Row {row.number} has no date and time, and is left out.", topic="unstamped")

    def _leave_out_foreign(self) -> None:
        rows = [row.number for row in self._foreign if any(map(is_numeric, row.cells))]
        if len(rows) > 1:
            self._notes.warn(f"Rows {rows[0]} to {rows[-1]} are not electric interval data, and are left out.")
        elif rows:
            self._notes.decide(f"Row {rows[0]} is taken for a summary, and is left out.")
        self._foreign = []


def _outline(columns: list[Column], titles: Titles, roles: dict[int, str]) -> Outline:
    stated = (titles.unit.label if titles.unit else "", titles.zone.name if titles.zone else "", titles.mark or "")
    return Outline(tuple(c.heading for c in columns), tuple(c.sample[:3] for c in columns), roles, stated)


def _sample(block: Block, at: int) -> tuple[list[Row], tuple[str, ...]]:
    """The first rows of data, and the header that cuts them short if one does."""
    sample = [block.row(at)]
    for index in range(at + 1, min(at + SAMPLE_ROWS, len(block))):
        row = block.row(index)
        if is_dated(row.cells) or all(is_numeric(cell) for cell in row.cells if cell):
            sample.append(row)
        elif names_time(row.cells) and sum(map(bool, row.cells)) > 1 and not _is_total(row.cells[0]):
            return sample, row.cells
    return sample, ()


def _is_total(cell: str) -> bool:
    return bool(v.words_of(cell) & v.TOTAL)


def _no_table(text: list[Row], foreign: list[Row]) -> NoIntervals:
    if not text:
        return NoIntervals("The file is empty. Export it again.", has_data=False)
    words = frozenset().union(*(v.words_of(cell) for row in text[:SAMPLE_ROWS] for cell in row.cells))
    dated = foreign or [row for row in text if any(has_date(cell) and not is_numeric(cell) for cell in row.cells[:9])]
    if len(dated) < 2 and not foreign:
        return NoIntervals(
            f"No data rows were found; row {text[-1].number} is {quote(', '.join(filter(None, text[-1].cells)))}. "
            "A row needs a date and time, such as 2025-06-01 14:00, and a value, separated by a comma or a tab.",
            has_data=len(text) > SAMPLE_ROWS,
        )
    if fuels := words & v.OTHER_FUEL:
        return NoIntervals(f"The file measures {min(fuels)}, not electricity. Export the electric meter's data.")
    if words & v.REGISTER:
        return NoIntervals("The file has cumulative register readings. Export the energy used in each interval.")
    if not any(":" in cell for row in dated for cell in row.cells):
        return NoIntervals(
            f"Row {dated[0].number} has a date but no time of day. Export intervals of an hour or less, not days."
        )
    return NoIntervals(
        f"Row {dated[0].number} has a date and time, but no column holds energy, demand or a total LMP. "
        "Head the values with their unit, such as 'kWh' or 'kW', or say which column holds them.",
        option="columns",
    )
