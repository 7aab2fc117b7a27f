"""What a table's stamps mean as a whole: the order of day and month, the numbering, and which end they mark."""

import numpy as np
from numpy.typing import NDArray

from billing.readers.notes import Notes, quote
from billing.readers.series import ReadOptions, Unreadable
from billing.readers.stamps import DAY, HOUR, MINUTE
from billing.readers.time_columns import Stamp, TimeColumns
from billing.readers.vocabulary import Mark

JITTER = 5
"""Seconds by which a logger or a spreadsheet's arithmetic may miss the minute."""

_ORDER_NAMES = {"mdy": "month first", "dmy": "day first"}
_MINUTES_BY_INTERVALS_A_DAY = {24: 60, 48: 30, 96: 15, 144: 10, 288: 5}


def seconds_of_day(stamps: list[Stamp]) -> NDArray[np.int64]:
    seconds = np.array([stamp.time.seconds for stamp in stamps], np.int64)
    numbered = np.array([stamp.time.numbered for stamp in stamps])
    if numbered.any():
        seconds[numbered] = _from_numbers(seconds[numbered], stamps)
    nearest = (seconds + MINUTE // 2) // MINUTE * MINUTE
    seconds = np.where(np.abs(seconds - nearest) <= JITTER, nearest, seconds)
    # Some systems end an interval on its last minute, or the day on 23:59.
    short = seconds % (5 * MINUTE) == 4 * MINUTE
    if short.all() or np.array_equal(seconds % (5 * MINUTE) != 0, seconds == DAY - MINUTE):
        seconds = seconds + short * MINUTE
    return seconds


def _from_numbers(numbers: NDArray[np.int64], stamps: list[Stamp]) -> NDArray[np.int64]:
    highest = int(numbers.max())
    if highest > 25 and np.all((numbers % 5 == 0) & (numbers % 100 < 60)):
        return numbers // 100 * HOUR + numbers % 100 * MINUTE
    if highest <= 25:
        return numbers * HOUR
    for count, minutes in _MINUTES_BY_INTERVALS_A_DAY.items():
        if abs(highest - count) <= count // 24:
            return numbers * minutes * MINUTE
    example = next(stamp for stamp in stamps if stamp.time.numbered and stamp.time.seconds == highest)
    raise Unreadable(
        f"In {quote(example.text)}, {highest} is neither an hour nor the last interval of a day. Write times as 14:30."
    )


def days_of(
    stamps: list[Stamp], seconds: NDArray[np.int64], when: TimeColumns, options: ReadOptions, notes: Notes
) -> NDArray[np.int64]:
    written = {"mdy": [stamp.date.month_first for stamp in stamps], "dmy": [stamp.date.day_first for stamp in stamps]}
    if written["mdy"] == written["dmy"]:
        return np.array(written["mdy"], np.int64)
    misfits = {order: stamps[days.index(None)].text for order, days in written.items() if None in days}
    if len(misfits) == 2:
        raise Unreadable(
            f"{quote(misfits['mdy'])} has the day first and {quote(misfits['dmy'])} the month. Write all dates one way."
        )
    if options.date_order in misfits:
        raise Unreadable(
            f"{quote(misfits[options.date_order])} is not a date with the {_ORDER_NAMES[options.date_order]}. "
            "Give the other order, or none.",
            option="date_order",
        )
    fitting = {order: np.array(days, np.int64) for order, days in written.items() if order not in misfits}
    breaks = {order: int(np.sum(np.diff(np.unique(days * DAY + seconds)) > HOUR)) for order, days in fitting.items()}
    likeliest = min(breaks, key=lambda order: breaks[order])
    order = options.date_order or likeliest
    if not options.date_order and not when.is_pjm and breaks.get("mdy") == breaks.get("dmy"):
        example = next(stamp for stamp in stamps if stamp.date.month_first != stamp.date.day_first)
        notes.warn(
            f"Dates such as {quote(example.text)} are read month first. If the day is first, give the date order."
        )
    notes.decide(f"Dates have the {_ORDER_NAMES[order]}.")
    return fitting[order]


def midnight_closes_its_date(walls: NDArray[np.int64]) -> bool:
    """Whether one series, in the file's order, lists each 00:00 beside the last hour of the same date."""
    first, second = np.minimum(walls[:-1], walls[1:]), np.maximum(walls[:-1], walls[1:])
    gaps = (second - first)[first % DAY == 0]
    return bool(np.any((gaps >= DAY - HOUR) & (gaps < DAY)) and not np.any((gaps > 0) & (gaps <= HOUR)))


def mark_by_days(walls: NDArray[np.int64]) -> Mark | None:
    """Whole days run from 00:00 to 23:45 if stamps mark starts, and from 00:15 to 00:00 if they mark ends."""
    walls = np.unique(walls)
    if len(walls) < 2:
        return None
    gaps = np.diff(walls)
    first, last = walls[0] % DAY, walls[-1] % DAY
    if first == 0 and last > 0 and DAY - last in (gaps[-1], gaps.min()):
        return "start"
    if last == 0 and first > 0 and first in (gaps[0], gaps.min()):
        return "end"
    return None
