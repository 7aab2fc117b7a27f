"""A window: hours of the day, on some days, in some months."""

import calendar as gregorian
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cached_property
from itertools import groupby
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, HALF_HOUR, Period, merged
from dr_programs.figures import listed
from dr_programs.spec import Spec

MonthNumber = Annotated[StrictInt, Field(ge=1, le=12)]
Months = Annotated[tuple[MonthNumber, ...], Field(min_length=1)]
ALL_MONTHS = tuple(range(1, 13))


def months_text(months: tuple[int, ...]) -> str:
    """`December–February`: runs of months, in the order written."""
    runs = [[month for _, month in run] for _, run in groupby(enumerate(months), lambda pair: (pair[1] - pair[0]) % 12)]
    return listed("–".join(gregorian.month_name[month] for month in dict.fromkeys((run[0], run[-1]))) for run in runs)


class Window(Spec):
    months: Months = ALL_MONTHS
    days: Literal["all", "weekdays", "workdays"] = "all"
    """Weekdays are Monday to Friday. Workdays are those, less the tariff's holidays."""
    hours: str = "00:00-24:00"
    clock: Literal["local", "standard"] = "local"
    """On the standard clock the hours ignore daylight saving. Months and days always go by the local date."""

    @model_validator(mode="after")
    def _hours_are_a_range(self) -> Self:
        if not re.fullmatch(r"\d\d:[03]0-\d\d:[03]0", self.hours) or not self._range[0] < self._range[1] <= DAY:
            raise ValueError(f"hours '{self.hours}' must be whole half hours of one day, like 12:00-20:00")
        return self

    @cached_property
    def _range(self) -> list[timedelta]:
        return [timedelta(hours=int(text[:2])) + HALF_HOUR * (text[3] == "3") for text in self.hours.split("-")]

    def on(self, day: date, calendar: Calendar) -> Period | None:
        is_one_of_its_days = (
            calendar.is_workday(day) if self.days == "workdays" else self.days == "all" or day.weekday() < 5
        )
        if day.month not in self.months or not is_one_of_its_days:
            return None
        # Adding to an aware datetime moves the wall clock, which is what a tariff's hours mean.
        midnight, whole_day = datetime.combine(day, time(), self._zone(day, calendar)), calendar.day(day)
        opens, closes = (midnight + offset for offset in self._range)
        return Period.between(max(whole_day.start, opens), min(whole_day.end, closes))

    def _zone(self, day: date, calendar: Calendar) -> tzinfo:
        if self.clock == "local":
            return calendar.zone
        noon = datetime.combine(day, time(12), calendar.zone)
        return timezone((noon.utcoffset() or timedelta(0)) - (noon.dst() or timedelta(0)))

    def describe(self) -> str:
        hours = self.hours.replace("-", "–") + (" standard time" if self.clock == "standard" else "")
        days = {"all": "on any day", "weekdays": "on weekdays", "workdays": "on non-holiday weekdays"}[self.days]
        return f"{hours} {days}" + ("" if set(self.months) == set(ALL_MONTHS) else f" of {months_text(self.months)}")


def openings(windows: Iterable[Window], period: Period, calendar: Calendar) -> list[Period]:
    """When any of the windows is open, on the days that the period touches."""
    days = calendar.days(period)
    return merged(opening for window in windows for day in days if (opening := window.on(day, calendar)))
