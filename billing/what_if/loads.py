"""The load that a customer would have had, had it complied with its events or ignored them. No Django."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from billing.charges.basis import Obligation
from billing.charges.load import Grid, MeterLoad, Slots
from billing.readers.series import SCALE
from billing.readings import HalfHours
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HALF_HOUR
from dr_programs.figures import hours

USUAL_DAYS, FEWEST_DAYS, DAYS_SEARCHED = 5, 3, 45
QUARTER_HOUR = HALF_HOUR / 2

Values = NDArray[np.int64]


@dataclass
class Levels:
    """The most kW that an event allows, with the start of each interval that it judges."""

    half_hours: list[tuple[datetime, Fraction]] = field(default_factory=list)
    quarter_hours: list[tuple[datetime, Fraction]] = field(default_factory=list)


def complying(grid: Grid, meters: Sequence[MeterLoad], levels: Levels) -> list[MeterLoad]:
    """Reactive load goes too, as some tariffs judge kVA."""
    energy = _capped(grid, meters, [_spread(meter.energy) for meter in meters], levels.half_hours, HALF_HOUR)
    reactive = [_spread(meter.reactive) if meter.reactive else None for meter in meters]
    for kvarh in reactive:
        if kvarh is not None:
            kvarh[grid.slots(start for start, _ in levels.half_hours)] = 0

    @cache
    def quarters() -> list[Values]:
        metered = [_quarters(meter).values.copy() for meter in meters]
        return _capped(grid, meters, metered, levels.quarter_hours, QUARTER_HOUR)

    def quarters_of(n: int) -> HalfHours:
        return replace(_quarters(meters[n]), values=quarters()[n])

    return [_with(meter, energy[n], reactive[n], partial(quarters_of, n)) for n, meter in enumerate(meters)]


def _capped(
    grid: Grid,
    meters: Sequence[MeterLoad],
    energy: list[Values],
    levels: list[tuple[datetime, Fraction]],
    step: timedelta,
) -> list[Values]:
    """Each meter gives up the same share."""
    for start, level in levels:
        slot, allowed = (start - grid.start) // step, level * SCALE * hours(step)
        total = sum((m.multiplier * int(each[slot]) for m, each in zip(meters, energy, strict=True)), Fraction(0))
        for values in energy if total > allowed else ():
            values[slot] = int(values[slot]) * allowed // total
    return energy


def ignoring(
    grid: Grid,
    meters: Sequence[MeterLoad],
    obligations: Iterable[Obligation],
    event_days: set[date],
    calendar: Calendar,
) -> tuple[list[MeterLoad], set[int]]:
    """Also the ids of the events that have too few like days before them, whose load is left as metered."""
    channels = [[meter.energy, *([meter.reactive] if meter.reactive else [])] for meter in meters]
    metered = [[_spread(channel) for channel in each] for each in channels]
    raised = [[values.copy() for values in each] for each in metered]
    unknown = set()
    usual: list[list[tuple[Slots, Values]]] = [[] for _ in meters]
    for obligation in obligations:
        half_hours = obligation.event.touched(HALF_HOUR)
        slots, candidates = grid.slots(half_hours), _like_days(grid, half_hours, event_days, calendar)
        for own, was, now, its_usual in zip(channels, metered, raised, usual, strict=True):
            idle = np.zeros_like(own[0].known) if own[0].idle is None else own[0].idle
            if idle[slots].all():
                continue
            # A reactive channel counts only where the event itself has it.
            used = [n for n, channel in enumerate(own) if not n or channel.known[slots].any()]
            in_use = [day for day in candidates if not idle[day].any()]
            days = [day for day in in_use if all(own[n].known[day].all() for n in used)][:USUAL_DAYS]
            if len(days) < FEWEST_DAYS:
                unknown.add(obligation.event_id)
                continue
            means = {n: np.sum([was[n][day] for day in days], axis=0) // len(days) * ~idle[slots] for n in used}
            for n, mean in means.items():
                now[n][slots] = np.maximum(now[n][slots], mean)
            its_usual.append((slots, means[0]))
    changed = [
        _with(meter, now[0], now[1] if meter.reactive else None, cache(partial(_raised_quarters, meter, its_usual)))
        for meter, now, its_usual in zip(meters, raised, usual, strict=True)
    ]
    return changed, unknown


def _raised_quarters(meter: MeterLoad, usual: list[tuple[Slots, Values]]) -> HalfHours:
    """Each is raised to half of its half hour's usual energy."""
    channel = _quarters(meter)
    pairs = channel.values.reshape(-1, 2).copy()
    for slots, energy in usual:
        pairs[slots] = np.maximum(pairs[slots], (energy // 2)[:, np.newaxis])
    return replace(channel, values=pairs.ravel())


def _quarters(meter: MeterLoad) -> HalfHours:
    if meter.quarter_hours is None:
        raise TypeError(f"Meter {meter.number} was read without its quarter hours.")
    return meter.quarter_hours()


def _like_days(grid: Grid, half_hours: Sequence[datetime], event_days: set[date], calendar: Calendar) -> list[Slots]:
    """The same times by the wall clock, latest first: on workdays for an event on a workday, and else on other days."""
    walls = [calendar.local(start) for start in half_hours]
    found = []
    for back in range(1, DAYS_SEARCHED + 1):
        then = [wall - back * DAY for wall in walls]
        is_like = calendar.is_workday(then[0].date()) == calendar.is_workday(walls[0].date())
        if is_like and event_days.isdisjoint(wall.date() for wall in then) and then[0] >= grid.start:
            found.append(grid.slots(then))
    return found


def _spread(channel: HalfHours) -> Values:
    """With each hourly total shared between its halves."""
    values, firsts = channel.values.copy(), np.flatnonzero(channel.hourly[::2]) * 2
    values[firsts + 1] = values[firsts] // 2
    values[firsts] -= values[firsts + 1]
    return values


def _gathered(channel: HalfHours, values: Values) -> HalfHours:
    firsts = np.flatnonzero(channel.hourly[::2]) * 2
    values[firsts] += values[firsts + 1]
    values[firsts + 1] = 0
    return replace(channel, values=values)


def _with(meter: MeterLoad, energy: Values, reactive: Values | None, quarters: Callable[[], HalfHours]) -> MeterLoad:
    kvarh = _gathered(meter.reactive, reactive) if meter.reactive and reactive is not None else None
    return replace(meter, energy=_gathered(meter.energy, energy), reactive=kvarh, quarter_hours=quarters)
