"""Limits on events taken together. An event that crosses a boundary gives its hours to each side."""

import calendar as gregorian
from abc import abstractmethod
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import model_validator

from dr_programs.calendars.local import Calendar, day_text
from dr_programs.calendars.periods import MINUTE, Period
from dr_programs.calendars.windows import ALL_MONTHS, MonthNumber, Months, months_text
from dr_programs.figures import count, duration, hours, number, percent
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.spec import Amount, Code, Count, Minutes


class Cap(Limit):
    """At most so many hours, or events, in each day or year."""

    unit: ClassVar[Literal["hour", "event"]]
    together_with: tuple[Code, ...] = ()
    """Other kinds of event that draw on the same allowance."""

    @abstractmethod
    def spans(self, period: Period, calendar: Calendar) -> list[Period]:
        """The days or years that the period touches and that this cap applies to."""

    @abstractmethod
    def span_text(self, span: Period, calendar: Calendar) -> str: ...

    @abstractmethod
    def allowance(self, span: Period) -> Fraction: ...

    def use(self, event: Period, span: Period) -> Fraction:
        return hours(event.shared(span)) if self.unit == "hour" else Fraction(1)

    def used(self, kind: str, span: Period, history: History) -> Fraction:
        events = history.periods([kind, *self.together_with], span)
        return sum((self.use(event, span) for event in events), Fraction(0))

    def remaining(self, kind: str, span: Period, history: History) -> Fraction:
        return max(Fraction(0), self.allowance(span) - self.used(kind, span, history))

    def objections(self, call: Call, history: History) -> Iterator[str]:
        for span in self.spans(call.period, history.calendar):
            needed, remaining = self.use(call.period, span), self.remaining(call.kind, span, history)
            if needed <= remaining:
                continue
            when, allowed = self.span_text(span, history.calendar), self.allowance(span)
            if remaining:
                yield (
                    f"This event needs {count(needed, self.unit)}; {number(remaining, 2)} of {number(allowed, 2)} "
                    f"remain {when}. Shorten it to fit."
                )
            else:
                yield (
                    f"The limit of {count(allowed, self.unit)} {when} is used up. "
                    f"The count starts again on {day_text(history.calendar.day_of(span.end))}."
                )


class DailyCap(Cap):
    months: Months = ALL_MONTHS

    def spans(self, period: Period, calendar: Calendar) -> list[Period]:
        return [calendar.day(day) for day in calendar.days(period) if day.month in self.months]

    def span_text(self, span: Period, calendar: Calendar) -> str:
        return f"on {day_text(calendar.day_of(span.start))}"

    @property
    def _each_day(self) -> str:
        return "a day" if self.months == ALL_MONTHS else f"a day in {months_text(self.months)}"


class YearlyCap(Cap):
    first_month: MonthNumber = 1

    def spans(self, period: Period, calendar: Calendar) -> list[Period]:
        return calendar.years(period, self.first_month)

    def span_text(self, span: Period, calendar: Calendar) -> str:
        return f"in the year to {day_text(calendar.last_day(span))}"

    @property
    def _each_year(self) -> str:
        return f"in the year from {gregorian.month_name[self.first_month]} 1"


class HoursPerDay(DailyCap):
    unit = "hour"
    rule: Literal["hours_per_day"]
    hours: Amount

    def describe(self) -> str:
        return f"At most {count(self.hours, 'hour')} {self._each_day}"

    def allowance(self, span: Period) -> Fraction:
        return self.hours


class EventsPerDay(DailyCap):
    unit = "event"
    rule: Literal["events_per_day"]
    events: Count

    def describe(self) -> str:
        return f"At most {count(self.events, 'event')} {self._each_day}"

    def allowance(self, span: Period) -> Fraction:
        return Fraction(self.events)


class HoursPerYear(YearlyCap):
    unit = "hour"
    rule: Literal["hours_per_year"]
    hours: Amount | None = None
    share: Amount | None = None
    """Of the year's own hours, so a leap year allows more."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.hours is None) == (self.share is None):
            raise ValueError("give either hours or share")
        return self

    def describe(self) -> str:
        allowed = f"{percent(self.share)} of the hours" if self.share else count(self.hours or 0, "hour")
        return f"At most {allowed} {self._each_year}"

    def allowance(self, span: Period) -> Fraction:
        return self.share * hours(span.length) if self.share else self.hours or Fraction(0)


class EventsPerYear(YearlyCap):
    unit = "event"
    rule: Literal["events_per_year"]
    events: Count

    def describe(self) -> str:
        return f"At most {count(self.events, 'event')} {self._each_year}"

    def allowance(self, span: Period) -> Fraction:
        return Fraction(self.events)


class Gap(Limit):
    """Two events that touch the same day are at least this far apart."""

    rule: Literal["gap"]
    minutes: Minutes
    months: Months = ALL_MONTHS

    @property
    def _gap(self) -> timedelta:
        return self.minutes * MINUTE

    def describe(self) -> str:
        season = "" if self.months == ALL_MONTHS else f" in {months_text(self.months)}"
        return f"At least {duration(self._gap)} between two events of one day{season}"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        calendar = history.calendar
        for day in calendar.days(call.period):
            for other in history.periods([call.kind], calendar.day(day)) if day.month in self.months else []:
                if call.period.distance(other) < self._gap:
                    yield (
                        f"The event must be {duration(self._gap)} clear of the one on {calendar.period_text(other)}: "
                        f"end by {calendar.clock(other.start - self._gap)} "
                        f"or start from {calendar.clock(other.end + self._gap)}."
                    )
