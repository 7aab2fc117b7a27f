"""The headings of a table, found among the rows of text above its data."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from billing.readers import vocabulary as v
from billing.readers.sheet import Row
from billing.readers.stamps import has_date, parse_time
from billing.readers.time_columns import FEWEST_SLOTS

REACH = 5
"""How many rows above the data a header may be."""

_NUMBER = re.compile(r"[-+−(]?\$? ?[.,]?\d[\d.,' \u202f]*(?:[eE][-+]?\d+)?\)?")
_TELLING = v.DELIVERED | v.RECEIVED | v.LAGGING | v.LEADING | v.OTHER_MEASURE | v.MONEY | v.START | v.END | {"utc"}


@dataclass(frozen=True)
class Header:
    headings: tuple[str, ...] = ()
    rows: tuple[Row, ...] = ()


def find_header(text: list[Row], first_data: Row) -> Header:
    candidates = [row for row in text[-REACH:] if _could_head(row, first_data)]
    if not candidates:
        return Header()
    main = max(candidates, key=lambda row: (names_time(row.cells), sum(map(bool, row.cells)), row.number))
    at = text.index(main)
    below = [row for row in text[at + 1 :] if row in candidates or not row.cells[0]]
    below = [row for row in below if any(map(_qualifier, row.cells)) and not any(map(is_numeric, row.cells))]
    headings = [
        " ".join(filter(None, (heading, *(_qualifier(row.cell(index)) for row in below))))
        for index, heading in enumerate(main.cells)
    ]
    if at and _needs_groups(headings, text[at - 1]):
        return Header(_with_groups(headings, text[at - 1]), (text[at - 1], main, *below))
    return Header(tuple(headings), (main, *below))


def names_time(cells: Iterable[str]) -> bool:
    """Whether any cell reads as the heading of a column of dates or times, rather than as prose."""
    # A lone 'From' is a heading; in 'Received from customer' it is not.
    return any(
        words & (v.TIME if len(words) == 1 else v.TIME - {"to", "from"}) and len(words) <= 6
        for words in map(v.words_of, cells)
    )


def is_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _could_head(row: Row, first_data: Row) -> bool:
    over_data = [cell for cell, below in zip(row.cells, first_data.cells, strict=False) if cell and below]
    if any(has_date(cell) and not cell.isdigit() for cell in row.cells):
        return False
    if len(over_data) >= 2 or (names_time(over_data) and sum(map(bool, row.cells)) >= 2):
        is_slots = sum(parse_time(cell) is not None for cell in over_data) >= FEWEST_SLOTS
        return is_slots or names_time(over_data) or not any(map(is_numeric, over_data))
    # A data frame's index has no heading.
    return len(over_data) == 1 and not row.cells[0] and bool(v.words_of(over_data[0]))


def _qualifier(cell: str) -> str:
    """What a second row of headings adds to the first: a unit, a direction or a zone."""
    words = v.words_of(cell)
    return cell if v.unit_in(words) or words & _TELLING else ""


def _needs_groups(headings: list[str], above: Row) -> bool:
    """Headings that are alike are told apart by the row above."""
    measured = Counter(heading for heading in headings if _qualifier(heading))
    return max(measured.values(), default=0) > 1 and sum(map(bool, above.cells)) > 1


def _with_groups(headings: list[str], above: Row) -> tuple[str, ...]:
    group, grouped = "", []
    for index, heading in enumerate(headings):
        # A name in merged cells is written only in the first of them.
        group = above.cell(index) or group
        grouped.append(f"{group} {heading}".strip() if _qualifier(heading) and not names_time([heading]) else heading)
    return tuple(grouped)
