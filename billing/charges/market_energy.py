"""Energy above firm load, netted by the clock hour and charged at a market price."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from billing.charges.worksheet import Row
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HOUR, floor
from dr_programs.figures import kw, number, percent
from dr_programs.tariffs.charges import MarketCharge
from dr_programs.tariffs.terms import Terms


@dataclass(frozen=True)
class HourAboveFirm:
    kwh: Fraction
    cells: Row


def hours_above_firm(
    load: Mapping[datetime, Fraction], firm: Fraction, calendar: Calendar
) -> dict[datetime, HourAboveFirm]:
    """A half hour below firm load offsets the other half of its hour, and no other."""
    by_hour: dict[datetime, list[Fraction]] = defaultdict(list)
    for start, half_hour_load in load.items():
        by_hour[floor(start, HOUR)].append(half_hour_load)
    return {
        hour: HourAboveFirm(
            energy, {"Hour": calendar.time_text(hour), "Half hours": ", ".join(map(number, loads)), "Firm": kw(firm)}
        )
        for hour, loads in by_hour.items()
        if (energy := sum((each - firm for each in loads), Fraction(0)) / 2) > 0
    }


def gross_up(rules: MarketCharge, terms: Terms) -> tuple[Fraction, str]:
    losses = terms.at_voltage(rules.loss_factor)
    return (1 + losses) / (1 - rules.tax_rate), f"(1 + {percent(losses)} losses) / (1 − {percent(rules.tax_rate)} tax)"
