"""What each column of a table is for, worked out from its heading and its first cells."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from itertools import takewhile

from billing.readers import vocabulary as v
from billing.readers.header import Header, is_numeric
from billing.readers.measures import Measure, chosen_measures, find_measures
from billing.readers.roles import Roles
from billing.readers.series import ReadOptions
from billing.readers.sheet import Row
from billing.readers.time_columns import Column, TimeColumns, find_time_columns
from billing.readers.titles import Titles

_AMOUNT = re.compile(r"[-+(]?[\d.,]+\)?(?: ?[km]?(?:wh?|varh?))?$", re.IGNORECASE)


class Label(Enum):
    """A column that says which series a row belongs to."""

    NAME = auto()
    NODE_ID = auto()
    UNIT = auto()
    KIND = auto()
    CURRENT = auto()
    VERSION = auto()


@dataclass(frozen=True)
class Layout:
    headings: tuple[str, ...]
    when: TimeColumns
    measures: list[Measure]
    labels: list[tuple[Label, int]]
    flags: list[int]

    @property
    def value_positions(self) -> list[int]:
        return [position for position, _ in self.when.slots] or [measure.position for measure in self.measures]

    @property
    def width(self) -> int:
        """A number beyond this has no heading, which means that its row has slipped."""
        return max(len(self.headings), self.value_positions[-1] + 1)

    @property
    def unread(self) -> list[str]:
        used = {*self.when.positions, *self.value_positions, *self.flags, *(position for _, position in self.labels)}
        return [heading for position, heading in enumerate(self.headings) if heading and position not in used]

    @property
    def roles(self) -> dict[int, str]:
        roles = dict.fromkeys(self.when.positions, "time") | dict.fromkeys(self.flags, "quality")
        roles |= {position: "meter" if label is Label.NAME else "label" for label, position in self.labels}
        if self.when.slots:
            return roles | dict.fromkeys(self.value_positions, "intervals")
        return roles | {each.position: "price" if each.is_price else each.channel.value for each in self.measures}

    def heading(self, position: int) -> str:
        return self.headings[position] if position < len(self.headings) else ""

    def flags_of(self, position: int) -> list[int]:
        """Where the columns of values have a flag each, the one that follows; otherwise all of them."""
        values = [value for value in self.value_positions if value < len(self.headings)]
        paired = len(self.flags) > 1 and all(value + 1 in self.flags for value in values)
        return [position + 1] if paired else self.flags


def columns_of(header: Header, sample: list[Row]) -> list[Column]:
    usual_width = Counter(_width(row.cells) for row in sample).most_common(1)[0][0]
    named = header.headings[: _width(header.headings)]
    columns = [
        Column(index, heading, v.words_of(heading), [row.cell(index) for row in sample if row.cell(index)])
        for index, heading in enumerate(named + ("",) * (usual_width - len(named)))
    ]
    return columns[: len(named)] + list(takewhile(_counts_rows, columns[len(named) :])) if named else columns


def find_layout(columns: list[Column], titles: Titles, options: ReadOptions) -> Layout | None:
    roles = Roles(options.columns or {}, columns)
    when = find_time_columns(roles.for_finding_times(), titles)
    if when is None:
        return None
    taken = {*when.positions, *(position for position, _ in when.slots)}
    free = [column for column in columns if column.position not in taken and column.position not in roles]
    flags = sorted([column.position for column in free if _is_flag(column)] + roles.having("quality"))
    free = [column for column in free if column.position not in flags]
    chosen = [(columns[position], channel) for position, channel in roles.channels.items()]
    is_price = chosen[0][1].is_price if chosen else any(c.words & {"lmp", "lbmp", "spp", "pnode"} for c in free)
    labels = _price_labels(free) if is_price else _meter_labels(free)
    labelled = {position for _, position in labels}
    unlabelled = [column for column in free if column.position not in labelled]
    if meter := roles.having("meter"):
        labels = [(Label.NAME, meter[0]), *(pair for pair in labels if pair[0] is not Label.NAME)]

    if when.slots:
        first = columns[when.slots[0][0]]
        measures = [Measure(first.position, first.words, v.unit_in(first.words))]
    elif chosen:
        has_kinds = any(label is Label.KIND for label, _ in labels)
        measures = chosen_measures(chosen, unlabelled, options, rows_have_kinds=has_kinds)
    else:
        measures = find_measures(unlabelled, options)
        if not measures and not is_price and len(free) == 1 and labels == [(Label.NAME, free[0].position)]:
            # With nothing else beside the stamps, 'Plant' heads the plant's readings.
            labels, measures = [], find_measures(free, options)
    if not measures:
        return None
    roles.require_fit(when)
    return Layout(tuple(column.heading for column in columns), when, measures, labels, flags)


def _width(cells: tuple[str, ...]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _is_flag(column: Column) -> bool:
    if column.words & (v.OTHER_MEASURE | {"dst"}):
        return False
    if column.words & v.QUALITY:
        return bool(column.words & {"quality", "status", "flag"}) or not v.unit_in(column.words)
    if "type" in column.words and column.words & {"read", "reading", "value"}:
        return not _has_kinds(column)
    # Flags go by many other headings, but their cells are much alike.
    cells = {cell.casefold() for cell in column.sample}
    is_name = column.words & (v.METER | v.SERVICE_POINT | v.CUSTOMER | {"id", "name", "tag", "channel", "phase"})
    return bool(cells) and not is_name and cells <= {"a", "e", "act", "est", "actual", "estimate", "estimated"}


def _headed(columns: list[Column], nouns: Iterable[str], others: Iterable[str] = ()) -> list[int]:
    """The columns whose headings have one of the nouns, and no words but those and the others."""
    return [c.position for c in columns if c.words.intersection(nouns) and c.words <= {*nouns, *others}]


def _price_labels(columns: list[Column]) -> list[tuple[Label, int]]:
    found = {
        Label.NAME: _headed(columns, v.NODE, {"name"}) or _headed(columns, {"name"}),
        Label.NODE_ID: [c.position for c in columns if c.words & v.NODE and c.words & v.IDENTIFIER],
        Label.KIND: _headed(columns, {"market"}, {"type", "run", "id", "name"}),
        Label.CURRENT: _headed(columns, {"current"}, {"row", "is"}),
        Label.VERSION: _headed(columns, {"version"}, v.IDENTIFIER),
    }
    return [(label, positions[0]) for label, positions in found.items() if positions]


def _meter_labels(columns: list[Column]) -> list[tuple[Label, int]]:
    # 'Meter 1' and 'Meter 2' head columns of readings, not of meter numbers.
    columns = [column for column in columns if column.sample and not re.search(r"\d", column.heading)]
    name = _name_column(columns)
    text = [c for c in columns if c.position != name and not any(map(_AMOUNT.match, c.sample))]
    kinds = [c for c in text if (c.words & v.KIND or _has_kinds(c)) and not c.words & (v.CUSTOMER | v.MONEY)]
    units = [column for column in text if column.words & v.UNIT and not column.words & (v.MONEY | v.TIME)]
    return [
        *([] if name is None else [(Label.NAME, name)]),
        *((Label.UNIT, column.position) for column in units[:1]),
        *((Label.KIND, column.position) for column in kinds if column not in units[:1]),
    ]


def _name_column(columns: list[Column]) -> int | None:
    """The column that identifies the meter most closely."""
    columns = [column for column in columns if not _counts_rows(column)]
    whole = [column for column in columns if not any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in column.sample)]
    for nouns in (v.METER, v.SERVICE_POINT, v.CUSTOMER):
        identified = [
            column.position
            for column in whole
            if column.words & nouns
            and column.words & v.IDENTIFIER
            and not column.words & (v.KIND | {"code", "read", "reading"})
        ]
        if positions := _headed(whole, nouns, v.IDENTIFIER) or identified or _headed(whole, nouns, {"name", "usage"}):
            return positions[0]
    if positions := _headed(whole, {"id", "name", "tag"}):
        return positions[0]
    if any(column.heading for column in columns) or len(columns) < 2:
        return None
    first = columns[0]
    is_name = not any(map(is_numeric, first.sample)) or (first.position == 0 and all(map(str.isdigit, first.sample)))
    return first.position if is_name and not _has_kinds(first) else None


def _has_kinds(column: Column) -> bool:
    """Whether the cells are nothing but units and directions."""
    known = v.DELIVERED | v.RECEIVED | v.LAGGING | v.LEADING | v.UNIT_BY_WORD.keys() - {"w"}
    return any(words & known and words <= known | v.QUANTITY | v.QUALIFIER for words in map(v.words_of, column.sample))


def _counts_rows(column: Column) -> bool:
    counts = [int(cell) for cell in column.sample if re.fullmatch(r"\d{1,12}", cell, re.ASCII)]
    return column.words <= {"id"} and len(counts) > 2 and counts == list(range(counts[0], counts[0] + len(counts)))
