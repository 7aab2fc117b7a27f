"""The one period type: half-open, held in UTC, so that its length is elapsed time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

MINUTE = timedelta(minutes=1)
HALF_HOUR = timedelta(minutes=30)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)

FIRST_YEAR, LAST_YEAR = 1990, 2100
"""Dates outside these years are typing mistakes."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def utc(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError(f"{moment} has no time zone")
    return moment.astimezone(UTC)


def floor(moment: datetime, step: timedelta) -> datetime:
    """Programs' zones are whole hours from UTC, so clock hours and half hours are the same in both."""
    return _EPOCH + (utc(moment) - _EPOCH) // step * step


def ceiling(moment: datetime, step: timedelta) -> datetime:
    below = floor(moment, step)
    return below if below == utc(moment) else below + step


@dataclass(frozen=True, order=True)
class Period:
    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        # Two datetimes in the same local zone subtract and compare by the wall clock.
        if not (self.start.tzinfo is self.end.tzinfo is UTC):
            object.__setattr__(self, "start", utc(self.start))
            object.__setattr__(self, "end", utc(self.end))
        if self.end <= self.start:
            raise ValueError("The end must be after the start.")

    @classmethod
    def between(cls, start: datetime, end: datetime) -> "Period | None":
        return cls(start, end) if utc(start) < utc(end) else None

    @classmethod
    def of(cls, start: datetime, length: timedelta) -> "Period":
        return cls(start, utc(start) + length)

    @property
    def length(self) -> timedelta:
        return self.end - self.start

    def __contains__(self, moment: datetime) -> bool:
        return self.start <= utc(moment) < self.end

    def overlaps(self, other: "Period") -> bool:
        return self.start < other.end and other.start < self.end

    def covers(self, other: "Period") -> bool:
        return self.start <= other.start and other.end <= self.end

    def shared(self, other: "Period") -> timedelta:
        return max(timedelta(0), min(self.end, other.end) - max(self.start, other.start))

    def common(self, other: "Period") -> "Period | None":
        return Period.between(max(self.start, other.start), min(self.end, other.end))

    def distance(self, other: "Period") -> timedelta:
        """The time between the two; negative when they overlap."""
        return max(self.start, other.start) - min(self.end, other.end)

    def without(self, other: "Period") -> list["Period"]:
        before = Period.between(self.start, min(self.end, other.start))
        after = Period.between(max(self.start, other.end), self.end)
        return [part for part in (before, after) if part]

    def whole(self, step: timedelta) -> list[datetime]:
        """The starts of the clock hours or half hours that lie wholly inside."""
        return list(_steps(ceiling(self.start, step), floor(self.end, step), step))

    def touched(self, step: timedelta) -> list[datetime]:
        """The starts of the clock hours or half hours that it overlaps at all."""
        return list(_steps(floor(self.start, step), self.end, step))


ALL_TIME = Period(datetime(FIRST_YEAR - 2, 1, 1, tzinfo=UTC), datetime(LAST_YEAR + 2, 1, 1, tzinfo=UTC))


def open_ended(start: datetime | None, end: datetime | None) -> Period:
    """A period that may have no start, or no end."""
    return Period(start or ALL_TIME.start, end or ALL_TIME.end)


def merged(periods: Iterable[Period]) -> list[Period]:
    """The same time, in order, with periods that meet or overlap joined."""
    runs: list[Period] = []
    for period in sorted(periods):
        if runs and period.start <= runs[-1].end:
            runs[-1] = Period(runs[-1].start, max(runs[-1].end, period.end))
        else:
            runs.append(period)
    return runs


def _steps(moment: datetime, end: datetime, step: timedelta) -> Iterator[datetime]:
    while moment < end:
        yield moment
        moment += step
