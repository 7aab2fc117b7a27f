"""A line that is a sum of intervals, each with its own energy and price."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction

from billing.charges.worksheet import Line, Row
from dr_programs.calendars.months import add_months, month_of
from dr_programs.calendars.periods import DAY
from dr_programs.figures import dollars, kwh, rate
from dr_programs.tariffs.charges import Check


@dataclass(frozen=True)
class Interval:
    cells: Row
    """What the reader needs to see where the energy and the price came from."""
    kwh: Fraction
    price_per_kwh: Fraction

    @property
    def amount(self) -> Fraction:
        return self.kwh * self.price_per_kwh


def energy_line(code: str, title: str, how: str, clause: str, intervals: Sequence[Interval]) -> Line:
    energy, prices = sum((i.kwh for i in intervals), Fraction(0)), {i.price_per_kwh for i in intervals}
    return Line(
        code=code,
        title=title,
        exact=sum((interval.amount for interval in intervals), Fraction(0)),
        formula=f"{kwh(energy)} {how}",
        clause=clause,
        quantity=energy,
        unit="kWh",
        rate=prices.pop() if len(prices) == 1 else None,
        workings=[
            {**i.cells, "Energy": kwh(i.kwh), "Per kWh": rate(i.price_per_kwh), "Amount": dollars(i.amount, 4)}
            for i in intervals
        ],
    )


def by_check(line: Line, check: Check | None, day: date) -> Line:
    """Checks go by the calendar month of the event's day, whatever the billing period."""
    if check is None:
        return line
    due_on = add_months(month_of(day), 1) - DAY + check.within_days * DAY
    return replace(line, check_due_on=due_on, ledger_account=check.ledger_account)
