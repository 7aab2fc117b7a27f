"""A line that is a sum of intervals, each with its own energy and price."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from billing.charges.worksheet import Line, Row
from dr_programs.figures import dollars, kwh, rate


@dataclass(frozen=True)
class Interval:
    cells: Row
    """What the reader needs to see where the energy and the price came from."""
    kwh: Fraction
    price_per_kwh: Fraction

    @property
    def amount(self) -> Fraction:
        return self.kwh * self.price_per_kwh


def energy_line(
    code: str, title: str, how: str, clause: str, intervals: Sequence[Interval], *, by_check: bool = False
) -> Line:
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
        by_check=by_check,
    )
