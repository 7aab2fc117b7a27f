"""A contract cut wherever its terms or its program's tariff change."""

from dataclasses import dataclass
from datetime import date

from dr_programs.calendars.periods import DAY
from dr_programs.models import Contract
from dr_programs.tariffs.eligibility import Days
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms

ALWAYS = Days(date.min, date.max)


@dataclass(frozen=True)
class Stretch:
    days: Days
    tariff: Tariff
    terms: Terms


def stretches(contract: Contract, within: Days = ALWAYS) -> list[Stretch]:
    if not contract.is_in_force(within):
        return []
    first, last = max(contract.days.first, within.first), min(contract.days.last, within.last)
    changes = {row.first_day for row in contract.terms.all()} | {v.first_day for v in contract.program.versions.all()}
    starts = [first, *sorted(day for day in changes if first < day <= last)]
    return [
        Stretch(Days(start, end), contract.program.tariff_on(start), contract.terms_on(start))
        for start, end in zip(starts, [*(day - DAY for day in starts[1:]), last], strict=True)
    ]
