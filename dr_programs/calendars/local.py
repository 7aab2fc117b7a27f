"""A program's local calendar: its days, years and holidays, and how its times are written."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

from dr_programs.calendars.holidays import Holidays
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY, FIRST_YEAR, LAST_YEAR, Period, utc

_INSTANT = timedelta(microseconds=1)


@cache
def zone_names() -> frozenset[str]:
    """Finding them opens some hundred files."""
    return frozenset(available_timezones())


def day_text(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo
    holidays: Holidays = field(default_factory=Holidays)

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(self.zone)

    def day_of(self, moment: datetime) -> date:
        return self.local(moment).date()

    def moments_of(self, wall: datetime) -> list[datetime]:
        """What a time on this clock can mean: nothing in the spring's gap, and two moments in the autumn's repeat."""
        if wall.tzinfo:
            return [utc(wall)]
        moments = dict.fromkeys(utc(wall.replace(tzinfo=self.zone, fold=fold)) for fold in (0, 1))
        return [moment for moment in moments if self.local(moment).replace(tzinfo=None) == wall]

    def is_workday(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.holidays

    def span(self, first: date, last: date) -> Period:
        """From the start of the first day to the end of the last."""
        return _span(first, last, self.zone)

    def day(self, day: date) -> Period:
        return self.span(day, day)

    def since(self, first: date) -> Period:
        """From the start of this day, for good."""
        return self.span(max(first, date(FIRST_YEAR - 1, 1, 1)), date(LAST_YEAR + 1, 1, 1))

    def last_day(self, period: Period) -> date:
        return self.day_of(period.end - _INSTANT)

    def days(self, period: Period) -> list[date]:
        """Every local day that the period touches."""
        first = self.day_of(period.start)
        return [first + DAY * step for step in range((self.last_day(period) - first).days + 1)]

    def year(self, moment: datetime, first_month: int) -> Period:
        """The twelve months from `first_month` that hold the moment."""
        today = self.day_of(moment)
        first = date(today.year - (today.month < first_month), first_month, 1)
        return self.span(first, add_months(first, 12) - DAY)

    def years(self, period: Period, first_month: int) -> list[Period]:
        years = [self.year(period.start, first_month)]
        while years[-1].end < period.end:
            years.append(self.year(years[-1].end, first_month))
        return years

    def clock(self, moment: datetime) -> str:
        return f"{self.local(moment):%H:%M %Z}"

    def time_text(self, moment: datetime) -> str:
        """`Tue Jun 24, 2025 14:00 EDT`"""
        return _time_text(utc(moment), self.zone)

    def period_text(self, period: Period) -> str:
        return _period_text(period, self.zone)


# A large program's notices and statements ask for the same few, once for each contract.
@lru_cache(maxsize=1024)
def _span(first: date, last: date, zone: ZoneInfo) -> Period:
    return Period(datetime.combine(first, time(), zone), datetime.combine(last + DAY, time(), zone))


@lru_cache(maxsize=64)
def _time_text(moment: datetime, zone: ZoneInfo) -> str:
    local = moment.astimezone(zone)
    return f"{local:%a %b} {local.day}, {local.year} {local:%H:%M %Z}"


@lru_cache(maxsize=64)
def _period_text(period: Period, zone: ZoneInfo) -> str:
    start, end = period.start.astimezone(zone), period.end.astimezone(zone)
    if (start.date(), start.utcoffset()) != (end.date(), end.utcoffset()):
        return f"{_time_text(period.start, zone)} to {_time_text(period.end, zone)}"
    return f"{start:%a %b} {start.day}, {start.year} {start:%H:%M}–{end:%H:%M %Z}"
