"""Load as floats by the half hour, for charts and for spotting faults. No money rests on these. No Django."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from billing.readers.series import SCALE
from billing.readings import HalfHours, all_idle, runs_of
from dr_programs.calendars.periods import HALF_HOUR, Period, ceiling, floor

_SPIKE_OVER_USUAL_PEAK = 2.5


@dataclass(frozen=True, eq=False)
class Curve:
    start: datetime
    values: NDArray[np.float64]
    """NaN where a reading is missing."""
    estimated: NDArray[np.bool_]

    @classmethod
    def of(cls, channels: Sequence[tuple[float, HalfHours]], period: Period) -> "Curve":
        """kW or kVAr: these channels times their multipliers, added. An hour's total is spread over its halves."""
        start = floor(period.start, HALF_HOUR)
        length = (ceiling(period.end, HALF_HOUR) - start) // HALF_HOUR
        total, estimated = np.full(length, 0.0 if channels else np.nan), np.zeros(length, np.bool_)
        for multiplier, channel in channels:
            spread = np.where(channel.hourly, channel.values[::2].repeat(2) / 2, channel.values)
            first = (start - channel.start) // HALF_HOUR
            total += np.where(channel.known, spread * (2 * multiplier / SCALE), np.nan)[first : first + length]
            estimated |= channel.estimated[first : first + length]
        if (unmetered := all_idle([channel for _, channel in channels])) is not None:
            total[unmetered[first : first + length]] = np.nan
        return cls(start, total, estimated)

    @property
    def period(self) -> Period:
        return Period.of(self.start, HALF_HOUR * len(self.values))

    def slots(self, period: Period) -> slice:
        return slice(max(0, (period.start - self.start) // HALF_HOUR), max(0, (period.end - self.start) // HALF_HOUR))

    @property
    def missing(self) -> NDArray[np.bool_]:
        return np.isnan(self.values)

    @property
    def spikes(self) -> NDArray[np.bool_]:
        """Half hours that are negative, or far above what all but a hundredth of the curve stays under."""
        if self.missing.all():
            return np.zeros_like(self.estimated)
        usual_peak = np.nanpercentile(self.values, 99, method="lower")
        return np.asarray((self.values < 0) | ((self.values > _SPIKE_OVER_USUAL_PEAK * usual_peak) & (usual_peak > 0)))

    def runs(self, chosen: NDArray[np.bool_]) -> list[Period]:
        return runs_of(int(self.start.timestamp()) + np.flatnonzero(chosen) * 1800, 30)
