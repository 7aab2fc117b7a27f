"""Limits on when one event starts and ends."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period, ceiling, floor, merged
from dr_programs.calendars.seasons import Seasons, seasons_text, seasons_touched
from dr_programs.calendars.windows import Window, openings
from dr_programs.figures import duration, hours, listed
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.limits.caps import HoursPerYear
from dr_programs.spec import Minutes


class ClockHour(Limit):
    rule: Literal["clock_hour"]
    start_only: StrictBool = False

    def describe(self) -> str:
        return "Starts on the hour" if self.start_only else "Starts and ends on the hour"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        clock = history.calendar.clock
        edges = {"start": call.period.start} | ({} if self.start_only else {"end": call.period.end})
        if fixes := [
            f"{edge} at {clock(floor(moment, HOUR))} or {clock(ceiling(moment, HOUR))}"
            for edge, moment in edges.items()
            if floor(moment, HOUR) != moment
        ]:
            yield f"The event must keep to the clock hour: {', and '.join(fixes)}."


class MinDuration(Limit):
    rule: Literal["min_duration"]
    minutes: Minutes
    unless_fewer_remain: StrictBool = False
    """A shorter event may use up the last of the year's hours."""

    def describe(self) -> str:
        exception = ", unless less than that remains of the year's hours" if self.unless_fewer_remain else ""
        return f"Lasts at least {duration(self.minutes * MINUTE)}{exception}"

    def is_waived(self, call: Call, history: History, cap: HoursPerYear) -> bool:
        year = history.calendar.year(call.period.start, cap.first_month)
        return self.unless_fewer_remain and cap.remaining(call.kind, year, history) < hours(self.minutes * MINUTE)

    def objections(self, call: Call, history: History) -> Iterator[str]:
        shortest = self.minutes * MINUTE
        if call.period.length < shortest:
            yield (
                f"The event would last {duration(call.period.length)} and must last at least {duration(shortest)}: "
                f"end it at {history.calendar.time_text(call.period.start + shortest)} or later."
            )


class MaxDuration(Limit):
    rule: Literal["max_duration"]
    minutes: Minutes

    def describe(self) -> str:
        return f"Lasts at most {duration(self.minutes * MINUTE)}"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        longest = self.minutes * MINUTE
        if call.period.length > longest:
            yield (
                f"The event would last {duration(call.period.length)} and may last at most {duration(longest)}: "
                f"end it by {history.calendar.time_text(call.period.start + longest)}."
            )


class InSeason(Limit):
    rule: Literal["season"]
    seasons: Seasons

    def describe(self) -> str:
        return f"Within {seasons_text(self.seasons, 'or')}"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        touched = merged(seasons_touched(self.seasons, call.period, history.calendar))
        if not any(season.covers(call.period) for season in touched):
            yield f"The whole event must fall within {seasons_text(self.seasons, 'or')}."


class InWindow(Limit):
    rule: Literal["window"]
    windows: Annotated[tuple[Window, ...], Field(min_length=1)]
    exact: StrictBool = False
    """The event is the whole of a window, no more and no less."""

    def describe(self) -> str:
        return f"{'Exactly' if self.exact else 'Within'} {listed((w.describe() for w in self.windows), 'or')}"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        open_now = openings(self.windows, call.period, history.calendar)
        if not any(opening == call.period if self.exact else opening.covers(call.period) for opening in open_now):
            nearest = islice(self.openings_from(call.period, history.calendar), 1)
            advice = "".join(f" The nearest is {history.calendar.period_text(opening)}." for opening in nearest)
            rule = self.describe()
            yield f"The event must be {rule[0].lower()}{rule[1:]}.{advice}"

    def openings_from(self, period: Period, calendar: Calendar) -> Iterator[Period]:
        """The openings of the period's first day, and of the year after it."""
        first = calendar.day_of(period.start)
        for step in range(367):
            yield from openings(self.windows, calendar.day(first + DAY * step), calendar)
