"""The load that a customer would have had, had it complied with its events or ignored them. No Django."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from billing.charges.basis import Obligation
from billing.charges.load import Grid, MeterLoad, Slots
from billing.readers.series import SCALE
from billing.readings import HalfHours
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HALF_HOUR

USUAL_DAYS, FEWEST_DAYS, DAYS_SEARCHED = 5, 3, 45

Values = NDArray[np.int64]


def complying(grid: Grid, meters: Sequence[MeterLoad], obligations: Iterable[Obligation]) -> list[MeterLoad]:
    """Each meter gives up the same share. Reactive load goes too, as some tariffs judge kVA."""
    energy = [_spread(meter.energy) for meter in meters]
    reactive = [_spread(meter.reactive) if meter.reactive else None for meter in meters]
    for obligation in obligations:
        if obligation.rules.asks not in ("curtail", "curtail_or_pay") or obligation.terms.firm_kw is None:
            continue
        allowed, slots = obligation.terms.kw("firm_kw") * SCALE / 2, grid.slots(obligation.judged)
        for slot in slots:
            total = sum((m.multiplier * int(each[slot]) for m, each in zip(meters, energy, strict=True)), Fraction(0))
            for values in energy if total > allowed else ():
                values[slot] = int(values[slot]) * allowed // total
        for kvarh in reactive:
            if kvarh is not None:
                kvarh[slots] = 0
    return [_with(*each) for each in zip(meters, energy, reactive, strict=True)]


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
    for obligation in obligations:
        half_hours = obligation.event.touched(HALF_HOUR)
        slots, candidates = grid.slots(half_hours), _like_days(grid, half_hours, event_days, calendar)
        for own, was, now in zip(channels, metered, raised, strict=True):
            # A reactive channel counts only where the event itself has it.
            used = [n for n, channel in enumerate(own) if not n or channel.known[slots].any()]
            days = [day for day in candidates if all(own[n].known[day].all() for n in used)][:USUAL_DAYS]
            if len(days) < FEWEST_DAYS:
                unknown.add(obligation.event_id)
                continue
            for n in used:
                now[n][slots] = np.maximum(now[n][slots], sum(was[n][day] for day in days) // len(days))
    changed = [_with(m, now[0], now[1] if m.reactive else None) for m, now in zip(meters, raised, strict=True)]
    return changed, unknown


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


def _with(meter: MeterLoad, energy: Values, reactive: Values | None) -> MeterLoad:
    kvarh = _gathered(meter.reactive, reactive) if meter.reactive and reactive is not None else None
    return replace(meter, energy=_gathered(meter.energy, energy), reactive=kvarh)
