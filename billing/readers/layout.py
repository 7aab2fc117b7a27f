"""What each column of a table is for, worked out from its heading and its first cells."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto

from billing.readers import vocabulary as v
from billing.readers.measures import Measure, find_measures, is_numeric
from billing.readers.series import ReadOptions
from billing.readers.sheet import Row
from billing.readers.stamps import has_date, parse_time
from billing.readers.time_columns import FEWEST_SLOTS, Column, TimeColumns, find_time_columns
from billing.readers.titles import Titles

HEADER_REACH = 5
"""How many rows above the data a header may be."""


class Label(Enum):
    """A column that says which series a row belongs to."""

    NAME = auto()
    NODE_ID = auto()
    UNIT = auto()
    KIND = auto()
    CURRENT = auto()
    VERSION = auto()


@dataclass(frozen=True)
class Header:
    headings: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()
    above: tuple[str, ...] = ()
    """The row over the headings, which may name groups of columns."""

    @property
    def names_time(self) -> bool:
        return _names_time(self.headings)


@dataclass(frozen=True)
class Layout:
    headings: tuple[str, ...]
    when: TimeColumns
    measures: list[Measure]
    labels: list[tuple[Label, int]]
    flags: list[int]
    width: int
    """Cells beyond this have no heading, and a value there means that the row has slipped."""

    def heading(self, position: int) -> str:
        return self.headings[position] if position < len(self.headings) else ""

    def flags_of(self, position: int) -> list[int]:
        """Where every column of values is followed by its own flag, that one; otherwise all of them."""
        values = [position for position, _ in self.when.slots] or [measure.position for measure in self.measures]
        paired = len(self.flags) > 1 and all(value + 1 in self.flags for value in values)
        return [position + 1] if paired else self.flags


def find_header(rows: list[Row], first_data: Row) -> Header:
    """The headings among the rows of text that come before the data."""
    candidates = [row for row in rows[-HEADER_REACH:] if _could_head(row, first_data)]
    if not candidates:
        return Header()
    main = max(candidates, key=lambda row: (_names_time(row.cells), sum(map(bool, row.cells)), row.number))
    at = rows.index(main)
    headings, used = list(main.cells), [main]
    for row in rows[at + 1 :]:
        if _could_head(row, first_data) or (not row.cells[0] and any(v.unit_in(v.words_of(c)) for c in row.cells)):
            headings = [f"{heading} {_qualifier(row.cell(index))}".strip() for index, heading in enumerate(headings)]
            used.append(row)
    return Header(tuple(headings), tuple(used), rows[at - 1].cells if at else ())


def find_layout(header: Header, sample: list[Row], titles: Titles, options: ReadOptions) -> Layout | None:
    headings = _with_groups(header)
    headed = max((index + 1 for index, heading in enumerate(headings) if heading), default=0)
    usual_width = Counter(max(i + 1 for i, cell in enumerate(row.cells) if cell) for row in sample).most_common(1)[0][0]
    columns = [
        Column(index, heading, v.words_of(heading), [row.cell(index) for row in sample if row.cell(index)])
        for index, heading in enumerate(headings[:headed] or [""] * usual_width)
    ]
    when = find_time_columns(columns, titles)
    if when is None:
        return None
    taken = {*when.positions, *(position for position, _ in when.slots)}
    free = [column for column in columns if column.position not in taken]
    is_price = any(column.words & {"lmp", "lbmp", "spp", "pnode"} for column in free)
    flags = [column.position for column in free if _is_flag(column)]
    labels = _labels([column for column in free if column.position not in flags], is_price=is_price)
    taken |= {*flags, *(position for _, position in labels)}

    if when.slots:
        first = columns[when.slots[0][0]]
        measures = [Measure(first.position, first.words, v.unit_in(first.words))]
    else:
        free = [column for column in columns if column.position not in taken]
        measures = find_measures(free, options, has_unit_column=any(label is Label.UNIT for label, _ in labels))
    if not measures:
        return None
    width = len(columns)
    if not header.headings or _is_unheaded_text(sample, width):
        width = max(width, usual_width)
    return Layout(tuple(column.heading for column in columns), when, measures, labels, flags, width)


def _names_time(cells: Iterable[str]) -> bool:
    return any(v.words_of(cell) & v.TIME and len(v.words_of(cell)) <= 6 for cell in cells)


def _could_head(row: Row, first_data: Row) -> bool:
    over_data = [cell for cell, below in zip(row.cells, first_data.cells, strict=False) if cell and below]
    if any(has_date(cell) and not cell.isdigit() for cell in row.cells):
        return False
    if len(over_data) >= 2:
        is_slots = sum(parse_time(cell) is not None for cell in over_data) >= FEWEST_SLOTS
        return is_slots or _names_time(over_data) or not any(map(is_numeric, over_data))
    # A data frame's index has no heading.
    return len(over_data) == 1 and not row.cells[0] and bool(v.words_of(over_data[0]))


def _qualifier(cell: str) -> str:
    """What a second row of headings adds to the first: a unit, a direction or a zone."""
    words = v.words_of(cell)
    telling = v.DELIVERED | v.RECEIVED | v.LAGGING | v.LEADING | v.OTHER_MEASURE | v.MONEY | v.START | v.END | {"utc"}
    return cell if v.unit_in(words) or words & telling else ""


def _with_groups(header: Header) -> list[str]:
    """Headings that are alike are told apart by the row above, in which a name may span several columns."""
    headings = list(header.headings)
    repeated = {heading for heading, count in Counter(headings).items() if count > 1 and v.unit_in(v.words_of(heading))}
    if not repeated or sum(map(bool, header.above)) < 2:
        return headings
    group = ""
    for index, (heading, above) in enumerate(zip(header.headings, header.above, strict=False)):
        group = above or group
        if v.unit_in(v.words_of(heading)):
            headings[index] = f"{group} {heading}".strip()
    return headings


def _is_unheaded_text(sample: list[Row], width: int) -> bool:
    return not any(is_numeric(cell) for row in sample for cell in row.cells[width:])


def _is_flag(column: Column) -> bool:
    if column.words & v.OTHER_MEASURE or "dst" in column.words:
        return False
    if column.words & v.QUALITY:
        return bool(column.words & {"quality", "status", "flag"}) or not v.unit_in(column.words)
    return (
        "type" in column.words and bool(column.words & {"read", "reading", "value", "data"}) and not _has_kinds(column)
    )


def _has_kinds(column: Column) -> bool:
    words = [v.words_of(cell) for cell in column.sample]
    return any(v.unit_in(cell) or v.is_received(cell) is not None for cell in words)


def _labels(columns: list[Column], *, is_price: bool) -> list[tuple[Label, int]]:
    def headed(nouns: v.Words, others: Iterable[str]) -> list[int]:
        allowed = nouns | set(others)
        return [column.position for column in columns if column.words & nouns and column.words <= allowed]

    if is_price:
        names = headed(v.NODE, {"name"}) or headed(frozenset({"name", "zone", "hub"}), ())
        found = {
            Label.NAME: names[:1],
            Label.NODE_ID: headed(v.NODE, v.IDENTIFIER)[-1:],
            Label.KIND: headed(frozenset({"market"}), {"type", "run", "id", "name"}),
            Label.CURRENT: headed(frozenset({"current"}), {"row", "is"}),
            Label.VERSION: headed(frozenset({"version"}), v.IDENTIFIER),
        }
        return [(label, position) for label, positions in found.items() for position in positions]

    # 'Meter 1' and 'Meter 2' head columns of readings, not of meter numbers.
    columns = [column for column in columns if not re.search(r"\d", column.heading)]
    names = [
        position
        for nouns in (v.METER, v.SERVICE_POINT, v.CUSTOMER, frozenset({"id", "name", "tag"}))
        for others in (v.IDENTIFIER | {"usage", "delivery", "agreement"}, {"name"})
        for position in headed(nouns, others)
    ]
    filled = {column.position for column in columns if column.sample}
    names = [position for position in names if position in filled and not _is_row_count(columns, position)]
    text = [column for column in columns if column.sample and not any(map(is_numeric, column.sample))]
    if not names:
        names = [column.position for column in text if not column.heading and not _has_kinds(column)]
    if not names and (unheaded := [column for column in columns if not column.heading]) == columns[:2]:
        names = [c.position for c in unheaded[:1] if len(unheaded) > 1 and all(map(str.isdigit, c.sample))]
    units = [column.position for column in text if column.words & v.UNIT and not column.words & (v.MONEY | v.TIME)]
    kinds = [column.position for column in text if column.words & v.KIND or _has_kinds(column)]
    if not units:
        units = [c.position for c in text if c.position in kinds and v.unit_in(v.words_of(c.sample[0]) - {"w"})]
    return [
        *((Label.NAME, position) for position in names[:1]),
        *((Label.UNIT, position) for position in units[:1]),
        *((Label.KIND, position) for position in kinds if position not in names and position not in units[:1]),
    ]


def _is_row_count(columns: list[Column], position: int) -> bool:
    column = next(column for column in columns if column.position == position)
    counts = [int(cell) for cell in column.sample if re.fullmatch(r"\d{1,12}", cell, re.ASCII)]
    return column.words == {"id"} and len(counts) > 2 and counts == list(range(counts[0], counts[0] + len(counts)))
