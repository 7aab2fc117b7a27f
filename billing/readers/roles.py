"""The roles that a person gives to a table's columns, where its headings do not say or are wrong."""

import re
from collections.abc import Iterable, Mapping, Sequence

from billing.readers import vocabulary as v
from billing.readers.notes import quote
from billing.readers.series import ROLES, Channel, Outline, Unreadable
from billing.readers.time_columns import DATE_PARTS, Column, TimeColumns

_NOT_OF_A_TIME = v.BOOKKEEPING | v.IDENTIFIER | v.QUANTITY | v.LENGTH | v.ZONE | v.UNIT_BY_WORD.keys()


def checked_roles(chosen: Mapping[str, str]) -> dict[str, str]:
    for key, role in chosen.items():
        if role.lower() not in ROLES:
            raise Unreadable(
                f"Column {quote(key)} cannot be read as {quote(role)}. Use one of {', '.join(ROLES)}.", option="columns"
            )
    return {key: role.lower() for key, role in chosen.items()}


def key_of(position: int, headings: Sequence[str]) -> str:
    """Its heading if that is its alone, so that the choice follows the column when it moves; otherwise its number."""
    heading = headings[position]
    return heading if heading and _headed(heading, headings) == [position] else f"column {position + 1}"


def _headed(key: str, headings: Sequence[str]) -> list[int]:
    wanted = key.casefold().split()
    return [position for position, heading in enumerate(headings) if heading.casefold().split() == wanted]


def _positions(key: str, headings: Sequence[str]) -> list[int]:
    number = re.fullmatch(r"(?:column )?(\d{1,4})", key.strip().casefold(), re.ASCII)
    return _headed(key, headings) or ([int(number[1]) - 1] if number and 0 < int(number[1]) <= len(headings) else [])


def require_columns(chosen: Mapping[str, str], outlines: Iterable[Outline]) -> None:
    """A choice that fits no column was made for some other file."""
    tables = [outline.headings for outline in outlines]
    for key in chosen:
        if not any(_positions(key, headings) for headings in tables):
            raise Unreadable(f"The file has no column {quote(key)}. Choose its columns again.", option="columns")


class Roles:
    """The choices that apply to one table."""

    def __init__(self, chosen: Mapping[str, str], columns: list[Column]) -> None:
        headings = [column.heading for column in columns]
        self._columns = columns
        self._by_position = {position: role for key, role in chosen.items() for position in _positions(key, headings)}
        if len(self.having("meter")) > 1:
            raise Unreadable("Only one column can name the meter. Ignore the others.", option="columns")
        if len({channel.is_price for channel in self.channels.values()}) > 1:
            raise Unreadable("A table holds readings or prices, not both. Import it once for each.", option="columns")

    def __contains__(self, position: int) -> bool:
        return position in self._by_position

    def having(self, role: str) -> list[int]:
        return sorted(position for position, chosen in self._by_position.items() if chosen == role)

    @property
    def channels(self) -> dict[int, Channel]:
        return {position: channel for channel in Channel for position in self.having(channel)}

    def for_finding_times(self) -> list[Column]:
        """Every column, with nothing in a chosen time's heading against it, and other chosen columns blank."""
        return [self._as_time(column) if column.position in self else column for column in self._columns]

    def _as_time(self, column: Column) -> Column:
        if self._by_position[column.position] != "time":
            return Column(column.position, "", frozenset(), [])
        is_part = column.words in [{part} for part in DATE_PARTS]
        return column._replace(words=column.words if is_part else column.words - _NOT_OF_A_TIME | {"time"}, chosen=True)

    def require_fit(self, when: TimeColumns) -> None:
        if unused := [position for position in self.having("time") if position not in when.positions]:
            column = self._columns[unused[0]]
            raise Unreadable(
                f"Column {quote(column.heading) if column.heading else column.position + 1} cannot be read as the "
                "time: it holds no dates or times, or another column already gives them. Ignore the one that is wrong.",
                option="columns",
            )
        if when.slots and self.channels:
            raise Unreadable(
                "Each row is a day, so its values are in the columns headed with times. Choose no other for them.",
                option="columns",
            )
