"""Readings packed by UTC day, and how later imports lie over earlier ones. No Django, clock or I/O."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from billing.readers.series import Series
from dr_programs.calendars.periods import HALF_HOUR, Period, merged

_SECONDS_A_DAY = 86_400
_VALUE = np.dtype("<i8")


class Quality(IntEnum):
    MISSING = 0
    MEASURED = 1
    ESTIMATED = 2


def days_of(period: Period) -> tuple[int, int]:
    """The first and last UTC days that the period touches, counted from 1970."""
    return int(period.start.timestamp()) // _SECONDS_A_DAY, (int(period.end.timestamp()) - 1) // _SECONDS_A_DAY


def runs_of(starts: NDArray[np.int64], minutes: int, *, bridging_minutes: int = 0) -> list[Period]:
    """Ascending intervals, joined into periods where they are no further apart than the bridge."""
    breaks = np.flatnonzero(np.diff(starts) > (minutes + bridging_minutes) * 60) + 1
    return [
        Period(datetime.fromtimestamp(run[0], UTC), datetime.fromtimestamp(run[-1] + minutes * 60, UTC))
        for run in np.split(starts, breaks)
        if len(run)
    ]


@dataclass(frozen=True, eq=False)
class Layer:
    """What one import says of one channel: a row of milliwatt-hours, and a row of qualities, for each of its days."""

    minutes: int
    days: NDArray[np.int64]
    values: NDArray[np.int64]
    quality: NDArray[np.uint8]

    @classmethod
    def of(cls, series: Series) -> "Layer":
        day_of_each = series.starts // _SECONDS_A_DAY
        # The starts ascend, so a new row begins wherever the day changes.
        is_first = np.append(True, day_of_each[1:] != day_of_each[:-1])
        layer = cls.empty(series.minutes, day_of_each[is_first])
        slots = (series.starts - day_of_each * _SECONDS_A_DAY) // (series.minutes * 60)
        cells = (is_first.cumsum() - 1) * layer.values.shape[1] + slots
        layer.values.ravel()[cells] = series.values
        layer.quality.ravel()[cells] = series.estimated + np.uint8(Quality.MEASURED)
        return layer

    @classmethod
    def empty(cls, minutes: int, days: NDArray[np.int64]) -> "Layer":
        shape = (len(days), 24 * 60 // minutes)
        return cls(minutes, days, np.zeros(shape, np.int64), np.zeros(shape, np.uint8))

    @classmethod
    def unpack(cls, minutes: int, days: Sequence[int], values: Sequence[bytes], quality: Sequence[bytes]) -> "Layer":
        return cls(
            minutes,
            np.array(days, np.int64),
            np.frombuffer(b"".join(values), _VALUE).reshape(len(days), -1),
            np.frombuffer(b"".join(quality), np.uint8).reshape(len(days), -1),
        )

    def pack(self) -> list[tuple[int, bytes, bytes]]:
        rows = zip(self.days.tolist(), self.values.astype(_VALUE, copy=False), self.quality, strict=True)
        return [(day, values.tobytes(), quality.tobytes()) for day, values, quality in rows]

    def starts(self, chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        """The Unix seconds at which the chosen intervals start."""
        rows, slots = chosen.nonzero()
        return self.days[rows] * _SECONDS_A_DAY + slots * (self.minutes * 60)

    @property
    def present(self) -> NDArray[np.bool_]:
        return self.quality.astype(np.bool_)

    def gaps(self) -> list[Period]:
        """The runs without a reading, between the first and the last."""
        starts, length = self.starts(self.present), self.minutes * 60
        return [
            Period(datetime.fromtimestamp(starts[at] + length, UTC), datetime.fromtimestamp(starts[at + 1], UTC))
            for at in np.flatnonzero(np.diff(starts) > length)
        ]

    def spread(self, other: "Layer", rows: NDArray[np.int64] | slice) -> NDArray[np.bool_]:
        """For each of this layer's intervals, whether `other` has anything in the same clock hour."""
        by_hour = other.present[rows].reshape(-1, 24, 60 // other.minutes).any(axis=2)
        return by_hour.repeat(60 // self.minutes, axis=1)


@dataclass(frozen=True, eq=False)
class HalfHours:
    """A channel by clock half hour, from `start`. A value means nothing where `known` is false."""

    start: datetime
    values: NDArray[np.int64]
    known: NDArray[np.bool_]
    hourly: NDArray[np.bool_]
    """Only the hour's total is known; it stands in the hour's first half."""
    estimated: NDArray[np.bool_]
    idle: NDArray[np.bool_] | None = None
    """Where the meter was not on the contract, and so adds nothing. None if it always was."""

    def only_during(self, period: Period, step: timedelta = HALF_HOUR) -> "HalfHours":
        """What a meter gives a contract that it is on for this period."""
        first, end = (max(0, (edge - self.start) // step) for edge in (period.start, period.end))
        if first == 0 and end >= len(self.values):
            return self
        counts = np.zeros_like(self.known)
        counts[first:end] = True
        return HalfHours(
            self.start,
            self.values * counts,
            self.known | ~counts,
            self.hourly & counts,
            self.estimated & counts,
            ~counts,
        )

    def is_plain(self, first: int, end: int) -> bool:
        """Whether every one from `first` to before `end` was measured by itself, as is usual."""
        return 0 <= first <= end <= len(self.known) and self._doubts.find(1, first, end) < 0

    @cached_property
    def _doubts(self) -> bytes:
        doubts = ~self.known | self.hourly | self.estimated
        return (doubts if self.idle is None else doubts | self.idle).tobytes()


def all_idle(channels: Sequence[HalfHours]) -> NDArray[np.bool_] | None:
    """Where none of these meters was on the contract. None if one of them always was."""
    idle = [channel.idle for channel in channels if channel.idle is not None]
    return reduce(np.logical_and, idle) if idle and len(idle) == len(channels) else None


class Readings:
    """One channel of one meter over a run of days, with each layer lying over those before it."""

    def __init__(self, period: Period) -> None:
        first_day, last_day = days_of(period)
        self._first_day = first_day
        self._days = np.arange(first_day, last_day + 1)
        self._by_length: dict[int, Layer] = {}

    def lay(self, layer: Layer) -> None:
        """A reading replaces the one for its interval, or its whole clock hour if that came in another length."""
        rows = layer.days - self._first_day
        for minutes, other in self._by_length.items():
            if minutes != layer.minutes:
                other.quality[rows] *= ~other.spread(layer, slice(None))
        values, quality = layer.values, layer.quality
        if own := self._by_length.get(layer.minutes):
            present = layer.present
            values, quality = np.where(present, values, own.values[rows]), np.where(present, quality, own.quality[rows])
        else:
            own = self._by_length[layer.minutes] = Layer.empty(layer.minutes, self._days)
        own.values[rows], own.quality[rows] = values, quality

    def changes(self, layer: Layer) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which of the layer's readings would be new, and which would correct a stored one."""
        rows = layer.days - self._first_day
        replaces, same = np.zeros_like(layer.present), np.zeros_like(layer.present)
        for minutes, stored in self._by_length.items():
            if minutes == layer.minutes:
                replaces |= stored.present[rows]
                same = (stored.values[rows] == layer.values) & (stored.quality[rows] == layer.quality)
            else:
                replaces |= layer.spread(stored, rows)
        different = layer.present & ~same
        return different & ~replaces, different & replaces

    def lost_to(self, layer: Layer) -> list[Period]:
        """When there are readings of another length now, which the layer would put out and not replace."""
        rows, lost = layer.days - self._first_day, []
        for minutes, stored in self._by_length.items():
            if minutes != layer.minutes:
                own = Layer(minutes, layer.days, stored.values[rows], stored.quality[rows])
                put_out = (own.present & own.spread(layer, slice(None))).repeat(minutes, axis=1)
                by_minute = put_out & ~layer.present.repeat(layer.minutes, axis=1)
                days, slots = by_minute.nonzero()
                lost += runs_of(layer.days[days] * _SECONDS_A_DAY + slots * 60, 1)
        return merged(lost)

    def replaced_by(self, layer: Layer) -> NDArray[np.int64]:
        """A row of start, old value and new value, for each stored interval to which the layer gives another."""
        rows = layer.days - self._first_day
        stored = self._by_length.get(layer.minutes) or Layer.empty(layer.minutes, self._days)
        differs = layer.present & stored.present[rows] & (stored.values[rows] != layer.values)
        return np.column_stack([layer.starts(differs), stored.values[rows][differs], layer.values[differs]])

    @property
    def layers(self) -> list[Layer]:
        """What stands, as one layer for each interval length."""
        return list(self._by_length.values())

    def commonest(self) -> Layer | None:
        """The readings of the interval length that there are most of."""
        return max(self._by_length.values(), key=lambda layer: int(layer.present.sum()), default=None)

    def in_hour_of(self, moment: datetime) -> Layer | None:
        """The readings of the one interval length that this clock hour has."""
        hour = int(moment.timestamp()) // 3600 - self._first_day * 24
        return next((each for each in self.layers if each.present.reshape(-1, 60 // each.minutes)[hour].any()), None)

    def half_hours(self) -> HalfHours:
        return self._every(30)

    def quarter_hours(self) -> HalfHours:
        """The same in steps of 15 minutes, where `hourly` marks any reading that is too coarse for them."""
        return self._every(15)

    def _every(self, step: int) -> HalfHours:
        count = len(self._days) * 24 * 60 // step
        values = np.zeros(count, np.int64)
        known, hourly, estimated = np.zeros((3, count), np.bool_)
        for minutes, layer in self._by_length.items():
            is_hourly = bool(step % minutes)
            width, steps = (60 // minutes, 60 // step) if is_hourly else (step // minutes, 1)
            complete = _fold(np.minimum, layer.quality, width) != Quality.MISSING.value
            values[::steps] += _fold(np.add, layer.values, width) * complete
            is_estimated = _fold(np.maximum, layer.quality, width) == Quality.ESTIMATED.value
            if is_hourly:
                complete, is_estimated = complete.repeat(steps), is_estimated.repeat(steps)
                hourly |= complete
            known |= complete
            estimated |= is_estimated
        start = datetime.fromtimestamp(self._first_day * _SECONDS_A_DAY, UTC)
        return HalfHours(start, values, known, hourly, estimated)


def _fold(combine: np.ufunc, cells: NDArray[Any], width: int) -> NDArray[Any]:
    """Combines each run of `width` cells. NumPy's own reductions are slow over so short an axis."""
    flat = cells.reshape(-1)
    return reduce(combine, [flat[offset::width] for offset in range(width)])
