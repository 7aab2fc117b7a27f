"""The first event that a tariff would allow."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period, ceiling
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.limits.market import MarketCondition
from dr_programs.limits.notice import Notice
from dr_programs.limits.timing import ClockHour, InWindow, MinDuration
from dr_programs.limits.verdict import breaches

_HORIZON = 366 * DAY


def earliest_event(
    kind: str, called_at: datetime, history: History, limits: Sequence[Limit], *, is_emergency: bool
) -> Period | None:
    """The earliest period, of the shortest usual length, that a call made now could have within a year."""
    for period in _candidates(called_at, history, limits):
        if not any(breaches(Call(kind, period, called_at), history, limits, is_emergency=is_emergency)):
            return period
    return None


def soonest_start(called_at: datetime, calendar: Calendar, limits: Sequence[Limit]) -> datetime:
    """As far as notice and the clock hour go."""
    starts = [limit.earliest_start(called_at, calendar) for limit in limits if isinstance(limit, Notice)]
    step = HOUR if any(isinstance(limit, ClockHour) for limit in limits) else MINUTE
    return ceiling(max(starts, default=called_at), step)


def _candidates(called_at: datetime, history: History, limits: Sequence[Limit]) -> Iterator[Period]:
    first = soonest_start(called_at, history.calendar, limits)
    usual = max((limit.minutes * MINUTE for limit in limits if isinstance(limit, MinDuration)), default=HOUR) or HOUR

    horizon = Period.of(first, _HORIZON)
    window = next((limit for limit in limits if isinstance(limit, InWindow)), None)
    needs_prices = any(isinstance(limit, MarketCondition) for limit in limits)
    for opening in window.openings_from(horizon, history.calendar) if window else [horizon]:
        if window and window.exact:
            yield opening
        elif rest := Period.between(max(first, opening.start), opening.end):
            for start in dict.fromkeys([rest.start, *rest.whole(HOUR)]):
                if not needs_prices or start in history.day_ahead_prices:
                    # The last hours of a year may be fewer than the usual minimum.
                    yield from (Period.of(start, length) for length in dict.fromkeys([usual, min(usual, HOUR)]))
