"""Which columns of a table say when, and what one row of them says."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from billing.readers import vocabulary as v
from billing.readers.sheet import Row
from billing.readers.stamps import (
    DAY,
    HOUR,
    MINUTE,
    Date,
    Moment,
    Time,
    has_date,
    parse_moment,
    parse_offset,
    parse_time,
    split_range,
)
from billing.readers.titles import Titles, Zone, zone_in

FEWEST_SLOTS = 12
DATE_PARTS = ("year", "month", "day", "minute")
_SLOT = re.compile(r"(?P<before>\D*?)(?P<time>\d.*?)[ _]*(?:[(\[]?[km]?(?:wh?|varh?)[)\]]?)?", re.IGNORECASE)
_SLOT_WORDS = v.TIME | v.QUANTITY | {"h", "i", "int", "p", "t", "v", *v.UNIT_BY_WORD}

Slots = tuple[tuple[int, str], ...]


class Column(NamedTuple):
    position: int
    heading: str
    words: v.Words
    sample: list[str]
    """Its first few cells that are not empty."""
    chosen: bool = False
    """A person says that it holds the time."""


class Stamp(NamedTuple):
    date: Date
    time: Time
    length: int | None
    """Seconds, by the wall clock, if the row gives an end or a duration."""
    text: str


@dataclass(frozen=True)
class TimeColumns:
    date: int
    time: int | None = None
    month: int | None = None
    year: int | None = None
    minute: int | None = None
    """Given where the parts of a stamp have a column each. `date` is then the day, and `time` the hour."""
    end_date: int | None = None
    end_time: int | None = None
    offset: int | None = None
    duration: int | None = None
    ranged: bool = False
    """The start and the end share a cell."""
    slots: Slots = ()
    """For a table with a row for each day: the position and time of each column of values."""
    mark: v.Mark | None = None
    zone: Zone | None = None
    is_pjm: bool = False
    """PJM writes the month first, and publishes only hourly and five-minute prices."""

    @property
    def positions(self) -> list[int]:
        named = (
            self.year,
            self.month,
            self.date,
            self.time,
            self.minute,
            self.end_date,
            self.end_time,
            self.offset,
            self.duration,
        )
        return [position for position in named if position is not None]

    def is_in(self, row: Row) -> bool:
        texts = [row.cell(position) for position in self.positions]
        return self.read(texts, self.slots[0][1] if self.slots else "") is not None

    def read(self, texts: Sequence[str], slot: str = "") -> Stamp | None:
        """The stamp of a row whose cells at `positions` are `texts`."""
        cells: dict[int | None, str] = dict(zip(self.positions, texts, strict=True))
        date, time = cells[self.date], slot or cells.get(self.time, "")
        end_date, end_time = cells.get(self.end_date, ""), cells.get(self.end_time, "")
        if self.year is not None:
            date = f"{cells[self.year]}-{cells[self.month]}-{date}"
        if self.minute is not None:
            time = f"{time}:{cells[self.minute]:0>2}"
        if self.ranged and time:
            time, end_time = split_range(time)
        elif self.ranged:
            date, end = split_range(date)
            end_date, end_time = (end, "") if parse_moment(end) else ("", end)

        start = parse_moment(date)
        if start is None:
            return None
        # Spreadsheets write midnight as a bare date.
        clock = parse_time(time) if slot or self.time is not None else start.time or Time(0)
        if clock is None:
            return None
        if self.offset is not None and clock.offset is None:
            clock = clock._replace(offset=parse_offset(cells[self.offset]))
            if clock.offset is None and zone_in(cells[self.offset]) not in (None, self.zone):
                return None

        length = None
        if self.ranged or self.end_date is not None or self.end_time is not None:
            length = _length(Moment(start.date, clock), end_date, end_time)
            if length is None:
                return None
        elif self.duration is not None:
            length = _duration(cells[self.duration])
        return Stamp(start.date, clock, length, " ".join(filter(None, (*texts, slot))))


def find_time_columns(columns: list[Column], titles: Titles) -> TimeColumns | None:
    usable = [column for column in columns if column.sample and not column.words & v.BOOKKEEPING]
    dates = sorted(filter(_holds_dates, usable), key=_preference)
    parts = {word: column for column in usable for word in DATE_PARTS if column.words == {word}}
    if dates:
        date, found = dates[0], TimeColumns(dates[0].position)
    elif parts.keys() >= {"year", "month", "day"}:
        date, found = (
            parts["day"],
            TimeColumns(parts["day"].position, month=parts["month"].position, year=parts["year"].position),
        )
    else:
        return None
    has_own_time = _is_ranged(date.sample) or any(time.seconds for time in _times_in(date))
    if not has_own_time and len(slots := _slots(columns)) >= FEWEST_SLOTS:
        return _with_slots(replace(found, zone=zone_in(date.heading) or titles.zone), slots, columns, titles)

    times = sorted((column for column in usable if column not in dates and _holds_times(column)), key=_preference)
    time = None if has_own_time or not times else times[0]
    if time and v.mark_in(time.words) == "end" and v.mark_in(date.words) == "start" and ":" in date.sample[0]:
        time = None
    if not (time or has_own_time or _shows_midnight(date)):
        return None
    clock = time or date
    zone = next((column for column in usable if column.words & v.ZONE and column not in (clock, date)), None)
    named_zone = zone_in(zone.sample[0]) if zone and parse_offset(zone.sample[0]) is None else None
    found = replace(
        found,
        time=time.position if time else None,
        minute=parts["minute"].position if time and "minute" in parts and time.sample[0].isdigit() else None,
        offset=zone.position if zone else None,
        duration=next(
            (column.position for column in usable if column.words & v.LENGTH and column not in (clock, date, zone)),
            None,
        ),
        mark=v.mark_in(clock.words) or v.mark_in(date.words) or titles.mark,
        zone=zone_in(f"{date.heading} {clock.heading}") or named_zone or titles.zone,
        is_pjm={"datetime", "beginning"} <= date.words,
    )
    if _is_ranged(clock.sample):
        return replace(found, ranged=True, mark="start")
    return found if v.mark_in(clock.words) == "end" else _with_end(found, clock, dates, times)


def _with_slots(found: TimeColumns, slots: Slots, columns: list[Column], titles: Titles) -> TimeColumns:
    if _is_ranged([text for _, text in slots]):
        return replace(found, slots=slots, ranged=True, mark="start")
    if slots[-1][0] == len(columns) - 1:
        slots += _extra_hour(slots)
    return replace(found, slots=slots, mark=v.mark_in(columns[slots[0][0]].words) or titles.mark)


def _with_end(found: TimeColumns, clock: Column, dates: list[Column], times: list[Column]) -> TimeColumns:
    def end_among(columns: list[Column]) -> Column | None:
        ends = (c for c in columns if c.position not in found.positions and v.mark_in(c.words) == "end")
        return next((end for end in ends if zone_in(end.heading) in (None, zone_in(clock.heading))), None)

    end_date, end_time = end_among(dates), end_among([column for column in times if ":" in column.sample[0]])
    if end_date and not end_time and not _times_in(end_date):
        end_date = None
    if not end_date and not end_time:
        return found
    return replace(
        found,
        end_date=end_date.position if end_date else None,
        end_time=end_time.position if end_time else None,
        mark="start",
    )


def _times_in(dates: Column) -> list[Time]:
    return [moment.time for moment in map(parse_moment, dates.sample) if moment and moment.time]


def _preference(column: Column) -> tuple[bool, ...]:
    """Best first: chosen, headed as a time, free of clock changes, not an end, and finer than a bare hour."""
    absolute = bool(column.words & {"utc", "gmt"}) or any(time.offset is not None for time in _times_in(column))
    mark = v.mark_in(column.words)
    is_coarse = ":" not in column.sample[-1]
    return not column.chosen, not column.words & v.TIME, not absolute, is_coarse, mark == "end", mark != "start"


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) >= len(flags) > 0


def _holds_dates(column: Column) -> bool:
    if not _mostly([has_date(cell) for cell in column.sample[:9]]):
        return False
    # Meter numbers and readings can pass for Unix or spreadsheet times.
    if re.fullmatch(r"\d+[.,]?\d*", column.sample[0]):
        headed = bool(column.words & v.TIME) and not v.unit_in(column.words) and not column.words & v.IDENTIFIER
        return headed or (column.position == 0 and not column.heading)
    return True


def _holds_times(column: Column) -> bool:
    if column.words & (v.LENGTH | v.ZONE) or v.unit_in(column.words):
        return False
    cells = column.sample[:9]
    if not _mostly([parse_time(split_range(cell)[0]) is not None for cell in cells]):
        return False
    headed = column.words & (v.HOUR_OR_PERIOD | v.START | v.END) and not column.words & (
        v.QUANTITY - {"reading", "read"}
    )
    return bool(headed) or any(":" in cell for cell in cells)


def _shows_midnight(date: Column) -> bool:
    """Tells the first rows of interval data from a table of whole days."""
    return bool(_times_in(date)) or (len(date.sample) > 1 and len(set(date.sample)) == 1)


def _slots(columns: list[Column]) -> Slots:
    slots: dict[str, int] = {}
    for column in columns:
        match = _SLOT.fullmatch(column.heading)
        if match and v.words_of(match["before"]) <= _SLOT_WORDS and parse_time(split_range(match["time"])[0]):
            # The autumn's extra hour may repeat the headings of the hour before it.
            slots[f"{match['time']}*" if match["time"] in slots else match["time"]] = column.position
    return tuple((position, text) for text, position in slots.items())


def _extra_hour(slots: Slots) -> Slots:
    """A day's row may run an hour past its headings when the clocks go back."""
    per_hour, spare = divmod(len(slots), 24)
    first = parse_time(slots[0][1])
    if spare or not first:
        return ()
    minutes = [24 * 60 + (index + bool(first.seconds)) * 60 // per_hour for index in range(per_hour)]
    return tuple((place, f"{minute // 60}:{minute % 60:02}") for place, minute in enumerate(minutes, slots[-1][0] + 1))


def _is_ranged(cells: list[str]) -> bool:
    halves = [split_range(cell) for cell in cells[:9]]
    # After a date, the end of '03:00-04:00' may be an offset from UTC. If so, it is the same in every row.
    may_be_offset = len({end for _, end in halves}) == 1 and parse_moment(cells[0])
    if may_be_offset and (len(set(halves)) > 1 or re.search(r"\d-(?:0[3-9]|10):00$", cells[0])):
        return False
    return _mostly([_is_range(start, end) for start, end in halves])


def _is_range(start: str, end: str) -> bool:
    if parse_moment(end):
        return parse_moment(start) is not None
    length = _length(parse_moment(start) or Moment(Date(0, 0), parse_time(start)), "", end)
    return length is not None and 0 < length <= HOUR


def _length(start: Moment, end_date: str, end_time: str) -> int | None:
    end = parse_moment(end_date)
    clock = parse_time(end_time) if end_time else end and (end.time or Time(0))
    if not start.time or not clock or start.time.numbered != clock.numbered:
        return None
    seconds = (clock.seconds - start.time.seconds) * (HOUR if clock.numbered else 1)
    if clock.offset is not None and start.time.offset is not None:
        seconds -= clock.offset - start.time.offset
    pairs = zip(start.date, end.date if end else start.date, strict=True)
    days = min((last - first for first, last in pairs if first is not None and last is not None), key=abs, default=0)
    seconds += days * DAY
    # An end without a date of its own, or with the start's, runs past midnight.
    return seconds + DAY if seconds < -DAY // 2 else seconds


def _duration(text: str) -> int | None:
    if match := re.fullmatch(r"(?:pt)?(\d{1,5})(?:\.0+)? ?([hms])?[a-z]*", text.lower(), re.ASCII):
        count = int(match[1])
        # A bare 1 may be a minute or an hour, so it is left to the spacing of the rows.
        scale = {"h": HOUR, "m": MINUTE, "s": 1}.get(match[2]) or (1 if count > 60 else MINUTE if count > 1 else 0)
        return count * scale or None
    time = parse_time(text) if ":" in text else None
    return time.seconds if time else None
