"""The holidays that a tariff can name, and the days on which they are observed."""

from datetime import date
from functools import cache
from typing import Literal

from dateutil.relativedelta import MO, SA, SU, TH, relativedelta
from pydantic import StrictBool

from dr_programs.calendars.periods import DAY
from dr_programs.spec import Spec

Holiday = Literal["new_year", "presidents", "memorial", "independence", "labor", "thanksgiving", "christmas"]

_FROM_JANUARY_1: dict[Holiday, relativedelta] = {
    "new_year": relativedelta(),
    "presidents": relativedelta(month=2, weekday=MO(3)),
    "memorial": relativedelta(month=5, day=31, weekday=MO(-1)),
    "independence": relativedelta(month=7, day=4),
    "labor": relativedelta(month=9, weekday=MO(1)),
    "thanksgiving": relativedelta(month=11, weekday=TH(4)),
    "christmas": relativedelta(month=12, day=25),
}


class Holidays(Spec):
    """One on a Sunday is observed on Monday. One on a Saturday is not moved (NERC's rule), unless told."""

    days: frozenset[Holiday] = frozenset({"new_year", "memorial", "independence", "labor", "thanksgiving", "christmas"})
    saturday_moves_to_friday: StrictBool = False

    def __contains__(self, day: date) -> bool:
        # Next year's January 1 can be observed on this December 31.
        return day in _observed(self, day.year) or day in _observed(self, day.year + 1)


@cache
def _observed(holidays: Holidays, year: int) -> frozenset[date]:
    def observe(day: date) -> date:
        if day.weekday() == SU.weekday:
            return day + DAY
        return day - DAY if day.weekday() == SA.weekday and holidays.saturday_moves_to_friday else day

    return frozenset(observe(date(year, 1, 1) + _FROM_JANUARY_1[name]) for name in holidays.days)
