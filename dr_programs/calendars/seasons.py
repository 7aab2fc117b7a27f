"""A season: the same run of days in every year."""

from collections.abc import Iterable
from datetime import date
from typing import Annotated

from dateutil.relativedelta import relativedelta
from pydantic import Field

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import Period
from dr_programs.figures import listed
from dr_programs.spec import DayOfYear, Spec


def day_of_year_text(day: date) -> str:
    return f"{day:%B} {day.day}"


def in_year(day_of_year: date, year: int, *, starting: date = date.min) -> date:
    """Its date in that year, or in the next if it comes before `starting`. February 29 may become the 28th."""
    return day_of_year + relativedelta(year=year + (day_of_year < starting))


class Season(Spec):
    first: DayOfYear
    last: DayOfYear

    def __str__(self) -> str:
        return f"{day_of_year_text(self.first)}–{day_of_year_text(self.last)}"

    def beginning_in(self, year: int, calendar: Calendar) -> Period:
        return calendar.span(in_year(self.first, year), in_year(self.last, year, starting=self.first))


Seasons = Annotated[tuple[Season, ...], Field(min_length=1)]


def seasons_text(seasons: Iterable[Season], conjunction: str = "and") -> str:
    return listed(map(str, seasons), conjunction)


def seasons_touched(seasons: Iterable[Season], period: Period, calendar: Calendar) -> list[Period]:
    years = range(period.start.year - 2, period.end.year + 1)
    each = (season.beginning_in(year, calendar) for season in seasons for year in years)
    return sorted(span for span in each if span.overlaps(period))
