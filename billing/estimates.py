"""Values for intervals that have no reading. No Django, clock or I/O."""

from collections.abc import Collection
from datetime import UTC, date, datetime

import numpy as np
from numpy.typing import NDArray

from billing.readings import Layer, Quality
from dr_programs.calendars.local import Calendar, day_text
from dr_programs.calendars.periods import DAY, HOUR
from dr_programs.figures import duration
from dr_programs.refusals import Refusal

LONGEST_TO_INTERPOLATE = 4 * HOUR
LIKE_DAYS = 3
LIKE_DAYS_WITHIN = 35 * DAY


def _measured(layer: Layer) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    chosen = layer.quality == Quality.MEASURED.value
    return layer.starts(chosen), layer.values[chosen]


def interpolated(layer: Layer, wanted: NDArray[np.int64]) -> list[int]:
    """On the straight line between the measured readings on either side."""
    starts, values = (array.tolist() for array in _measured(layer))
    found = []
    for start, after in zip(wanted.tolist(), np.searchsorted(starts, wanted).tolist(), strict=True):
        if after in (0, len(starts)):
            raise Refusal("Interpolation needs a measured reading on both sides of the gap. Use like days instead.")
        width, into = starts[after] - starts[after - 1], start - starts[after - 1]
        if width - layer.minutes * 60 > LONGEST_TO_INTERPOLATE.total_seconds():
            raise Refusal(
                f"Interpolation is for gaps of up to {duration(LONGEST_TO_INTERPOLATE)}. Use like days instead."
            )
        found.append(_nearest(values[after - 1] * (width - into) + values[after] * into, width))
    return found


def from_like_days(
    layer: Layer, wanted: NDArray[np.int64], calendar: Calendar, event_days: Collection[date]
) -> list[int]:
    """The mean of the same clock time on the nearest days of the same sort, working or not, that had no event."""
    measured = dict(zip(*(array.tolist() for array in _measured(layer)), strict=True))
    offsets = [DAY * sign * distance for distance in range(1, LIKE_DAYS_WITHIN.days + 1) for sign in (-1, 1)]
    found = []
    for start in wanted.tolist():
        local = calendar.local(datetime.fromtimestamp(start, UTC))
        # Adding days to a local time keeps its place on the clock.
        others = (local + offset for offset in offsets)
        like = (
            o
            for o in others
            if calendar.is_workday(o.date()) == calendar.is_workday(local.date()) and o.date() not in event_days
        )
        values = [measured[key] for other in like if (key := int(other.timestamp())) in measured][:LIKE_DAYS]
        if len(values) < LIKE_DAYS:
            raise Refusal(
                f"{calendar.clock(local)} on {day_text(local.date())} has readings on {len(values)} like days within "
                f"{LIKE_DAYS_WITHIN.days} days, and an estimate needs {LIKE_DAYS}."
            )
        found.append(_nearest(sum(values), LIKE_DAYS))
    return found


def _nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
