"""A contract's load: its meters, each times its multiplier, added half hour by half hour.

Each question checks just the readings that it needs, and raises `Held` for those that are missing or too coarse.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from math import isqrt, lcm

import numpy as np
from numpy.typing import NDArray

from billing.charges.holds import Held, Remark, runs_text
from billing.readers.series import SCALE
from billing.readings import HalfHours
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HALF_HOUR, Period, ceiling
from dr_programs.figures import count

Slots = NDArray[np.int64]
"""Half hours, counted from the start of a grid."""


@dataclass(frozen=True)
class Grid:
    start: datetime

    def slots(self, half_hours: Iterable[datetime]) -> Slots:
        return np.array([(start - self.start) // HALF_HOUR for start in half_hours], np.int64)

    def within(self, periods: Iterable[Period]) -> Slots:
        """The half hours wholly inside these periods, which must be in order and apart."""
        runs = [
            np.arange(
                (ceiling(period.start, HALF_HOUR) - self.start) // HALF_HOUR, (period.end - self.start) // HALF_HOUR
            )
            for period in periods
        ]
        return np.concatenate(runs) if runs else self.slots([])

    def moment(self, slot: int | np.int64) -> datetime:
        return self.start + HALF_HOUR * int(slot)


@dataclass(frozen=True)
class MeterLoad:
    number: str
    multiplier: Fraction
    energy: HalfHours
    reactive: HalfHours | None = None


@dataclass(frozen=True)
class Peak:
    kw: Fraction
    at: datetime
    meter: str = ""


class Load:
    def __init__(self, grid: Grid, meters: Sequence[MeterLoad], calendar: Calendar) -> None:
        self.grid, self.meters, self._calendar = grid, meters, calendar

    def kwh(self, slots: Slots) -> Fraction:
        self._require(slots, by_half_hour=False)
        return sum((m.multiplier * int(m.energy.values[slots].sum()) for m in self.meters), Fraction(0)) / SCALE

    def kw(self, half_hours: Sequence[datetime]) -> dict[datetime, Fraction]:
        slots = self.grid.slots(half_hours)
        self._require(slots, by_half_hour=True)
        return dict(zip(half_hours, _power([(m.multiplier, m.energy) for m in self.meters], slots), strict=True))

    def kva(self, half_hours: Sequence[datetime]) -> dict[datetime, Fraction]:
        """From the half hour's totals. A meter with no reactive channel adds no kVAr, and leading kVAr adds nothing."""
        slots = self.grid.slots(half_hours)
        self._require(slots, by_half_hour=True, with_reactive=True)
        kvars = _power([(m.multiplier, m.reactive) for m in self.meters if m.reactive], slots)
        return {
            start: _root(max(kw, Fraction(0)) ** 2 + kvar**2) if kvar > 0 else kw
            for (start, kw), kvar in zip(self.kw(half_hours).items(), kvars, strict=True)
        }

    def peaks(self, slots: Slots, *, each_meter: bool = False) -> list[Peak]:
        """The highest of these half hours, for the whole load or for each meter. Empty if there are none."""
        self._require(slots, by_half_hour=True)
        if not len(slots):
            return []
        groups = [[meter] for meter in self.meters] if each_meter else [list(self.meters)]
        return [self._peak(group, slots, named=len(groups) > 1) for group in groups]

    def _peak(self, meters: list[MeterLoad], slots: Slots, *, named: bool) -> Peak:
        # Python's integers, as a large multiplier times a large reading can pass 64 bits.
        common = lcm(*(meter.multiplier.denominator for meter in meters))
        totals = np.sum([m.energy.values[slots].astype(object) * int(m.multiplier * common) for m in meters], axis=0)
        highest = int(totals.argmax())
        kw = Fraction(2 * totals[highest], common * SCALE)
        return Peak(kw, self.grid.moment(slots[highest]), meters[0].number if named else "")

    def _require(self, slots: Slots, *, by_half_hour: bool, with_reactive: bool = False) -> None:
        if len(slots) and not self.meters:
            raise Held(Remark("missing_readings", "The contract has no meter. Add one, and import its readings."))
        holds = []
        for meter in self.meters:
            for unit, channel in (("kWh", meter.energy), ("kVArh", meter.reactive if with_reactive else None)):
                if channel is None:
                    continue
                if not channel.known[slots].all():
                    gaps = self._text(slots[~channel.known[slots]])
                    holds.append(Remark("missing_readings", f"Meter {meter.number} lacks {unit} readings for {gaps}."))
                coarse = slots[channel.hourly[slots]]
                if len(coarse) and not by_half_hour:
                    # An hour's total will do where both of its halves are wanted.
                    coarse = coarse[~np.isin(coarse ^ 1, coarse, kind="table")]
                if len(coarse):
                    message = f"Meter {meter.number} has {unit} only by the hour, but the tariff measures"
                    holds.append(Remark("coarse_readings", f"{message} {self._text(coarse)}."))
        if holds:
            raise Held(*holds)

    def _text(self, slots: Slots) -> str:
        return f"{count(len(slots), 'half hour')}: {runs_text(map(self.grid.moment, slots), HALF_HOUR, self._calendar)}"


def _power(channels: list[tuple[Fraction, HalfHours]], slots: Slots) -> list[Fraction]:
    return [
        sum((multiplier * int(channel.values[slot]) for multiplier, channel in channels), Fraction(0)) * 2 / SCALE
        for slot in slots
    ]


def _root(square: Fraction) -> Fraction:
    """Exact where the root is rational, so a load of exactly 110% is not tipped over; otherwise to 30 places."""
    scale = 10**30
    return Fraction(isqrt(square.numerator * square.denominator * scale**2), square.denominator * scale)
