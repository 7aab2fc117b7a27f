"""A contract's load: its meters, each times its multiplier, added half hour by half hour.

Each question checks just the readings that it needs, and raises `Held` for those that are missing or too coarse.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import groupby
from math import isqrt, lcm

import numpy as np
from numpy.typing import NDArray

from billing.charges.holds import Held, Remark, runs_text
from billing.readers.series import SCALE
from billing.readings import HalfHours, all_idle
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import ALL_TIME, HALF_HOUR, Period
from dr_programs.figures import count, listed

Slots = NDArray[np.int64]
"""Half hours, counted from the start of a grid."""


@dataclass(frozen=True)
class Grid:
    start: datetime

    def slots(self, half_hours: Iterable[datetime]) -> Slots:
        return np.array([(start - self.start) // HALF_HOUR for start in half_hours], np.int64)

    def within(self, periods: Iterable[Period]) -> Slots:
        """The half hours wholly inside these periods, which must be in order and apart."""
        runs = [np.arange(*self.bounds(period)) for period in periods]
        return np.concatenate(runs) if runs else self.slots([])

    def bounds(self, period: Period) -> tuple[int, int]:
        """The first half hour wholly inside, and the one after the last."""
        return -((self.start - period.start) // HALF_HOUR), (period.end - self.start) // HALF_HOUR

    def moment(self, slot: int | np.int64) -> datetime:
        return self.start + HALF_HOUR * int(slot)

    def runs(self, slots: Slots) -> str:
        """These half hours in brief, to be stored: `start+count` for each run, in half hours since 1970."""
        offset = int(self.start.timestamp()) // 1800
        runs = np.split(slots, np.flatnonzero(np.diff(slots) != 1) + 1)
        return " ".join(f"{run[0] + offset}+{len(run)}" for run in runs if len(run))


def periods_of(runs: str) -> list[Period]:
    """The reverse of `Grid.runs`."""
    pairs = (map(int, run.split("+")) for run in runs.split())
    return [Period.of(datetime.fromtimestamp(start * 1800, UTC), HALF_HOUR * length) for start, length in pairs]


@dataclass(frozen=True)
class MeterLoad:
    number: str
    multiplier: Fraction
    energy: HalfHours
    reactive: HalfHours | None = None
    quarter_hours: Callable[[], HalfHours] | None = None
    """Worked out only for a tariff that measures them."""
    period: Period = ALL_TIME
    """When it was on the contract with this multiplier. Its channels are idle at other times."""
    replaces: str = ""


@dataclass(frozen=True)
class Peak:
    kw: Fraction
    at: datetime
    meter: str = ""


class Load:
    def __init__(
        self, grid: Grid, meters: Sequence[MeterLoad], calendar: Calendar, generators: Sequence[MeterLoad] = ()
    ) -> None:
        self.grid, self.meters, self.generators, self._calendar = grid, meters, generators, calendar
        self.estimates: list[Slots] = []
        """For each question so far that rested on estimated readings, their half hours."""
        self._edges: list[int] = []

    def reach(self, period: Period) -> Period:
        """The period, widened to every half hour that has been asked about."""
        if not self._edges:
            return period
        first, last = self.grid.moment(min(self._edges)), self.grid.moment(max(self._edges))
        return Period(min(period.start, first), max(period.end, last))

    def rest_on(self, period: Period) -> None:
        """Notes that a change during this period could change the result."""
        self._edges += self.grid.slots([period.start, period.end]).tolist()

    def with_generation(self) -> "Load":
        gross = Load(self.grid, [*self.meters, *self.generators], self._calendar)
        gross.estimates, gross._edges = self.estimates, self._edges
        return gross

    def consult(self, period: Period) -> Fraction | None:
        """The mean kW, for a caller that can do without: money may rest on it, but it holds nothing."""
        self.rest_on(period)
        slots = self.grid.within([period])
        self.estimates += [found for meter in self.meters if len(found := slots[meter.energy.estimated[slots]])]
        return self.mean_kw(period)

    def mean_kw(self, period: Period) -> Fraction | None:
        """For reports, so it holds nothing: None if a reading is lacking."""
        first, end = self.grid.bounds(period)
        if first < end and self._is_plain(first, end):
            return self._kwh(slice(first, end), per=Fraction(end - first, 2))
        slots = self.grid.within([period])
        if not (len(slots) and self.meters and all(meter.energy.known[slots].all() for meter in self.meters)):
            return None
        if len(self._unmetered(slots)):
            return None
        is_too_coarse = any(len(_halves_of_hours(slots[meter.energy.hourly[slots]])) for meter in self.meters)
        return None if is_too_coarse else self._kwh(slots, per=Fraction(len(slots), 2))

    def kwh(self, slots: Slots) -> Fraction:
        self._require(slots, by_half_hour=False)
        return self._kwh(slots)

    def kwh_of_each(self, groups: Sequence[Slots]) -> list[Fraction]:
        """Names a gap once, and not once for each group that it crosses."""
        ends = [int(slots[at]) for slots in groups if len(slots) for at in (0, -1)]
        if ends and self._is_plain(first := min(ends), end := max(ends) + 1):
            self._edges += [first, end]
            return [self._kwh(slots) for slots in groups]
        self._require(np.sort(np.concatenate(groups)), by_half_hour=False)
        has_hourly = any(meter.energy.hourly.any() for meter in self.meters)
        return [self.kwh(slots) if has_hourly else self._kwh(slots) for slots in groups]

    def _is_plain(self, first: int, end: int) -> bool:
        """Then there is nothing to hold or to remark on, and no half hour need be looked at singly."""
        return bool(self.meters) and all(meter.energy.is_plain(first, end) for meter in self.meters)

    def _kwh(self, slots: Slots | slice, per: Fraction | int = 1) -> Fraction:
        # In integers until the end, as each step in fractions seeks a common divisor.
        top, bottom = 0, 1
        for meter in self.meters:
            times, over = meter.multiplier.as_integer_ratio()
            top, bottom = top * over + times * bottom * int(np.add.reduce(meter.energy.values[slots])), bottom * over
        return Fraction(top * per.denominator, bottom * SCALE * per.numerator)

    def kw(self, starts: Sequence[datetime], step: timedelta = HALF_HOUR) -> dict[datetime, Fraction]:
        if step != HALF_HOUR:
            return self._kw_by_quarter(starts, step)
        slots = self.grid.slots(starts)
        self._require(slots, by_half_hour=True)
        return dict(zip(starts, _power([(m.multiplier, m.energy) for m in self.meters], slots), strict=True))

    def _kw_by_quarter(self, starts: Sequence[datetime], step: timedelta) -> dict[datetime, Fraction]:
        slots = np.array([(start - self.grid.start) // step for start in starts], np.int64)
        self._begin(slots // 2)
        channels = [(meter, meter.quarter_hours()) for meter in self.meters if meter.quarter_hours]
        if len(channels) < len(self.meters):
            raise TypeError("A load that is judged by the quarter hour needs quarter_hours for every meter.")
        holds = []
        for meter, channel in channels:
            self.estimates += [found // 2] if len(found := slots[channel.estimated[slots]]) else []
            for code, fault, lacking in (
                ("missing_readings", "lacks kWh readings for", slots[~channel.known[slots]]),
                (
                    "coarse_readings",
                    "has no 15-minute readings, which the tariff measures, for",
                    slots[channel.hourly[slots]],
                ),
            ):
                if len(lacking):
                    when = runs_text((self.grid.start + step * int(slot) for slot in lacking), step, self._calendar)
                    holds.append(Remark(code, f"Meter {meter.number} {fault} {when}."))
        if holds:
            raise Held(*holds)
        halved = _power([(meter.multiplier, channel) for meter, channel in channels], slots)
        return {start: 2 * kw for start, kw in zip(starts, halved, strict=True)}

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
        groups = _positions(self.in_use(slots), self._calendar) if each_meter else [list(self.meters)]
        return [self._peak(group, slots, named=len(groups) > 1) for group in groups]

    def _peak(self, meters: list[MeterLoad], slots: Slots, *, named: bool) -> Peak:
        # Python's integers, as a large multiplier times a large reading can pass 64 bits.
        common = lcm(*(meter.multiplier.denominator for meter in meters))
        totals = np.sum([m.energy.values[slots].astype(object) * int(m.multiplier * common) for m in meters], axis=0)
        highest = int(totals.argmax())
        kw = Fraction(2 * totals[highest], common * SCALE)
        at = self.grid.moment(slots[highest])
        return Peak(kw, at, next((m for m in meters if at in m.period), meters[0]).number if named else "")

    def in_use(self, slots: Slots) -> list[MeterLoad]:
        """The meters that count in any of these half hours."""
        return [m for m in self.meters if m.energy.idle is None or not m.energy.idle[slots].all()]

    def _unmetered(self, slots: Slots) -> Slots:
        idle = all_idle([meter.energy for meter in self.meters])
        return slots[:0] if idle is None else np.unique(slots[idle[slots]])

    def _begin(self, slots: Slots) -> None:
        if len(slots) and not self.meters:
            raise Held(
                Remark(
                    "missing_readings", "The contract has no meter in this period. Add one, and import its readings."
                )
            )
        if len(unmetered := self._unmetered(slots)):
            message = f"No meter counts on the contract for {self._text(unmetered)}. Check its meters' dates."
            raise Held(Remark("missing_readings", message))
        if len(slots):
            self._edges += [int(slots[0]), int(slots[-1]) + 1]

    def _require(self, slots: Slots, *, by_half_hour: bool, with_reactive: bool = False) -> None:
        self._begin(slots)
        holds = []
        for meter in self.meters:
            for unit, channel in (("kWh", meter.energy), ("kVArh", meter.reactive if with_reactive else None)):
                if channel is None:
                    continue
                if not channel.known[slots].all():
                    gaps = self._text(slots[~channel.known[slots]])
                    holds.append(Remark("missing_readings", f"Meter {meter.number} lacks {unit} readings for {gaps}."))
                coarse = slots[channel.hourly[slots]]
                if not by_half_hour:
                    coarse = _halves_of_hours(coarse)
                if len(estimated := slots[channel.estimated[slots]]):
                    self.estimates.append(estimated)
                if len(coarse):
                    message = f"Meter {meter.number} has {unit} only by the hour, but the tariff measures"
                    holds.append(Remark("coarse_readings", f"{message} {self._text(coarse)}."))
        if holds:
            raise Held(*holds)

    def _text(self, slots: Slots) -> str:
        return f"{count(len(slots), 'half hour')}: {runs_text(map(self.grid.moment, slots), HALF_HOUR, self._calendar)}"


def _positions(meters: Sequence[MeterLoad], calendar: Calendar) -> list[list[MeterLoad]]:
    """Meters that followed one another in one place, and so have one peak between them."""
    positions: list[list[MeterLoad]] = []
    for start, group in groupby(sorted(meters, key=lambda m: m.period.start), lambda m: m.period.start):
        vacant, unplaced = [each for each in positions if each[-1].period.end <= start], []
        for meter in group:
            if own := next((each for each in vacant if each[-1].number in (meter.number, meter.replaces)), None):
                vacant = [each for each in vacant if each is not own]
                own.append(meter)
            else:
                unplaced.append(meter)
        if vacant and unplaced and len(vacant) + len(unplaced) > 2:
            names = listed(meter.number for meter in unplaced)
            message = f"The tariff adds each meter's own peak. Say which meter {names} replaced at"
            raise Held(Remark("unclear_exchange", f"{message} {calendar.time_text(start)}."))
        if vacant and unplaced:
            vacant[0].append(unplaced.pop())
        positions += [[meter] for meter in unplaced]
    return positions


def _halves_of_hours(slots: Slots) -> Slots:
    """Those whose other half is not among them. An hour's total will do for the rest."""
    return slots[np.bincount(slots >> 1)[slots >> 1] % 2 == 1] if len(slots) else slots


def _power(channels: list[tuple[Fraction, HalfHours]], slots: Slots) -> list[Fraction]:
    return [
        sum((multiplier * int(channel.values[slot]) for multiplier, channel in channels), Fraction(0)) * 2 / SCALE
        for slot in slots
    ]


def _root(square: Fraction) -> Fraction:
    """Exact where the root is rational, so a load of exactly 110% is not tipped over; otherwise to 30 places."""
    scale = 10**30
    return Fraction(isqrt(square.numerator * square.denominator * scale**2), square.denominator * scale)
