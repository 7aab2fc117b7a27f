"""A time zone's wall clock, and the two days a year on which it is not to be taken at its word."""

from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from billing.readers.notes import quote
from billing.readers.series import Unreadable
from billing.readers.stamps import DAY, HOUR

DEFAULT_ZONE = "America/New_York"
WEEK = 7 * DAY


class Change(NamedTuple):
    at: int
    before: int
    after: int
    """The offsets from UTC on either side."""

    @property
    def shift(self) -> int:
        return self.after - self.before

    @property
    def window(self) -> tuple[int, int]:
        """The wall times that are skipped or repeated."""
        return self.at + min(self.before, self.after), self.at + max(self.before, self.after)

    @property
    def day(self) -> int:
        return self.window[0] // DAY


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        for known in available_timezones():
            if known.casefold() == name.strip().casefold():
                return ZoneInfo(known)
    raise Unreadable(
        f"{quote(name)} is not a time zone. Use a name such as America/New_York, or Etc/GMT+5 for a clock that "
        "stays five hours behind UTC all year.",
        option="timezone",
    )


def show(seconds: int) -> str:
    """Unix or wall-clock seconds as a date and time."""
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M}"


class Clock:
    """One zone over the span of one file. A wall time is counted in seconds as if it were UTC."""

    def __init__(self, zone: ZoneInfo, first: int, last: int) -> None:
        self.zone = zone
        weeks = range(first - WEEK, last + WEEK, WEEK)
        self.changes = [self._change(week) for week in weeks if self._offset(week) != self._offset(week + WEEK)]
        self._offsets: NDArray[np.int64] = np.array(
            [self._offset(weeks[0]), *(change.after for change in self.changes)]
        )

    def to_utc(self, walls: NDArray[np.int64]) -> NDArray[np.int64]:
        """A skipped or repeated time is given the offset from before the change."""
        return walls - self._offsets[np.searchsorted([change.window[1] for change in self.changes], walls, "right")]

    def to_wall(self, instants: NDArray[np.int64]) -> NDArray[np.int64]:
        return instants + self._offsets[np.searchsorted([change.at for change in self.changes], instants, "right")]

    def is_daylight(self, instant: int) -> bool:
        return bool(datetime.fromtimestamp(instant, self.zone).dst())

    def fixed_zone(self, instant: int) -> str:
        """The zone that keeps this one's standard time all year. The Etc zones count westwards."""
        standard = min(self._offset(instant + month * 30 * DAY) for month in range(12))
        return f"Etc/GMT{-standard // HOUR:+d}" if standard else "UTC"

    def _offset(self, instant: int) -> int:
        offset = datetime.fromtimestamp(instant, self.zone).utcoffset()
        return int(offset.total_seconds()) if offset else 0

    def _change(self, week: int) -> Change:
        before, low, high = self._offset(week), week, week + WEEK
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._offset(middle) == before else (low, middle)
        return Change(high, before, self._offset(high))


def second_pass(walls: list[int]) -> list[bool]:
    """Which of the repeated hour's stamps, listed oldest first, belong to its second occurrence."""
    steps_back = [index for index in range(1, len(walls)) if walls[index] <= walls[index - 1]]
    if len(steps_back) == 1:
        return [index >= steps_back[0] for index in range(len(walls))]
    seen: Counter[int] = Counter()
    passes = []
    for wall in walls:
        passes.append(seen[wall] % 2 == 1)
        seen[wall] += 1
    return passes
