"""How much notice a tariff asks before a contract changes or ends."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from dr_programs.calendars.holidays import Holidays
from dr_programs.calendars.months import add_months, month_of
from dr_programs.calendars.periods import DAY
from dr_programs.calendars.seasons import day_of_year_text, in_year
from dr_programs.calendars.windows import MonthNumber, months_text
from dr_programs.figures import count, listed
from dr_programs.spec import Clause, Count, DayOfYear

Change = Literal["lower_firm_load", "leave", "move_to_firm"]
_Months = Annotated[Count, Field(le=240)]


class NoticePeriod(Clause):
    notice_months: _Months = 0
    notice_days: Annotated[Count, Field(le=3660)] = 0
    notice_workdays: Annotated[Count, Field(le=260)] = 0
    first_term_months: _Months = 0
    first_term_through: DayOfYear | None = None
    """The first term runs to the next such day."""
    on_days: tuple[DayOfYear, ...] = ()
    """It takes effect on one of these, such as the first days of seasons."""
    from_billing_period: StrictBool = False
    in_month: MonthNumber | None = None
    """It takes effect on the first day of this month of the year."""
    once_in_months: _Months = 0
    shorter_by_agreement: StrictBool = False

    def earliest(self, given_on: date, contract_starts_on: date) -> date:
        """The first day on which the change can be in effect."""
        day = max(
            add_months(_after_workdays(given_on, self.notice_workdays), self.notice_months) + self.notice_days * DAY,
            add_months(contract_starts_on, self.first_term_months),
            _next(self.first_term_through, contract_starts_on) + DAY if self.first_term_through else date.min,
            given_on + DAY,
        )
        if self.on_days:
            return min(_next(each, day) for each in self.on_days)
        while not self.allows(day):
            day = add_months(month_of(day), 1)
        return day

    def allows(self, day: date) -> bool:
        if self.on_days:
            return any(_next(each, day) == day for each in self.on_days)
        must_start_a_month = self.from_billing_period or self.in_month is not None
        return (day.day == 1 or not must_start_a_month) and self.in_month in (None, day.month)

    def describe(self) -> str:
        units = {"month": self.notice_months, "day": self.notice_days, "business day": self.notice_workdays}
        lead = [count(n, unit) for unit, n in units.items() if n]
        through = self.first_term_through
        parts = {
            f"notice of {listed(lead)}": lead,
            f"not within the first {self.first_term_months} months": self.first_term_months,
            f"from the first of {months_text((self.in_month or 1,))}": self.in_month,
            f"not until after the contract's first {day_of_year_text(through or date.min)}": through,
            f"from {listed(map(day_of_year_text, self.on_days), 'or')}": self.on_days,
            "from the first of a month": self.from_billing_period,
            f"once in {self.once_in_months} months": self.once_in_months,
            "sooner if both agree": self.shorter_by_agreement,
        }
        text = "; ".join(words for words, applies in parts.items() if applies)
        return text[:1].upper() + text[1:]


def _next(day_of_year: date, since: date) -> date:
    this_year = in_year(day_of_year, since.year)
    return this_year if this_year >= since else in_year(day_of_year, since.year + 1)


def _after_workdays(day: date, workdays: int) -> date:
    while workdays:
        day += DAY
        workdays -= day.weekday() < 5 and day not in Holidays()
    return day


BY_AGREEMENT = NoticePeriod(clause="By agreement", from_billing_period=True, shorter_by_agreement=True)
"""For a change on which the tariff is silent."""
