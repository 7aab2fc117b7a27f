"""A month is the date of its first day, and is written `2025-06`."""

import re
from datetime import date

from dateutil.relativedelta import relativedelta

from dr_programs.calendars.periods import FIRST_YEAR, LAST_YEAR


def parse_month(text: str) -> date:
    match = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text.strip())
    if not match or not FIRST_YEAR <= int(match[1]) <= LAST_YEAR:
        raise ValueError(f"'{text}' is not a month. Write it like 2025-06.")
    return date(int(match[1]), int(match[2]), 1)


def month_of(day: date) -> date:
    return day.replace(day=1)


def add_months(day: date, months: int) -> date:
    return day + relativedelta(months=months)


def months_between(first: date, last: date) -> list[date]:
    """The months from the one that holds `first` through the one that holds `last`."""
    span = (last.year - first.year) * 12 + last.month - first.month
    return [add_months(month_of(first), step) for step in range(span + 1)]
