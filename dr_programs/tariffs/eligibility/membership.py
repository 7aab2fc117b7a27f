"""Rules on when a customer may join, and what else it may be in."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.calendars.seasons import day_of_year_text
from dr_programs.figures import count, listed
from dr_programs.spec import Code, Count, DayOfYear
from dr_programs.tariffs.eligibility.application import Application, Rule


class Excludes(Rule):
    """The customer is not, at the same time, under a tariff with one of these tags."""

    rule: Literal["excludes"]
    tags: frozenset[Code]

    def describe(self) -> str:
        return f"The customer is not also in a program of {listed(sorted(self.tags), 'or').replace('_', ' ')}"

    def objections(self, application: Application) -> Iterator[str]:
        for other in application.memberships:
            if self.tags & other.tags and other.days.overlaps(application.days) and not other.is_same_program:
                yield (
                    f"It cannot run beside the customer's contract in {other.program}, as it would from "
                    f"{day_text(max(other.days.first, application.days.first))}. End one before the other starts."
                )


class NoReturn(Rule):
    rule: Literal["no_return"]

    def describe(self) -> str:
        return "A customer that leaves cannot return"

    def objections(self, application: Application) -> Iterator[str]:
        earlier = [m.days.last for m in application.memberships if m.is_same_program]
        if left := [day for day in earlier if day < application.starts_on]:
            yield f"The customer left this program on {day_text(max(left))} and cannot return to it."


class TimeAway(Rule):
    """A customer that left, or was removed, returns after a time away, on notice, with a new month."""

    rule: Literal["time_away"]
    months: Annotated[Count, Field(le=240)]
    notice_days: Annotated[Count, Field(le=3660)]

    def describe(self) -> str:
        return f"A customer returns only after {count(self.months, 'month')} away, on {self.notice_days} days' notice"

    def objections(self, application: Application) -> Iterator[str]:
        start = application.starts_on
        left = [m.days.last for m in application.memberships if m.is_same_program and m.days.last < start]
        if left and start < (earliest := add_months(max(left) + DAY, self.months)):
            yield f"The customer left on {day_text(max(left))} and can return no sooner than {day_text(earliest)}."
        elif left and (start.day != 1 or (start - application.enrolled_on).days < self.notice_days):
            yield (
                f"A customer returns on the first of a month, after {self.notice_days} days' notice. "
                "Give the day of its notice as the date enrolled."
            )


class EnrolmentSeason(Rule):
    rule: Literal["enrolment_season"]
    first: DayOfYear
    last: DayOfYear

    def describe(self) -> str:
        return f"Customers enrol from {day_of_year_text(self.first)} to {day_of_year_text(self.last)}"

    def allows(self, enrolled_on: date) -> bool:
        day, first, last = enrolled_on.replace(year=2000), self.first, self.last
        return first <= day <= last if first <= last else day >= first or day <= last

    def objections(self, application: Application) -> Iterator[str]:
        if not self.allows(application.enrolled_on):
            yield (
                f"{self.describe()}, not on "
                f"{day_text(application.enrolled_on)}. If it signed up in that season, give the date enrolled."
            )


class NewCustomersPerYear(Rule):
    rule: Literal["new_customers_per_year"]
    customers: Count

    def describe(self) -> str:
        return f"At most {count(self.customers, 'new customer')} enrol in a calendar year"

    def objections(self, application: Application) -> Iterator[str]:
        if application.fellow_newcomers() >= self.customers:
            year = application.enrolled_on.year
            yield f"{year} already has its {count(self.customers, 'new customer')}. Enrol this one in {year + 1}."
