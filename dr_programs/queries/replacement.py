"""The replacement prices and nominations that stand."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from dr_programs.calendars.periods import HOUR, MINUTE, Period
from dr_programs.figures import hours
from dr_programs.models import Event, Participation
from dr_programs.tariffs.charges import ReplacementElectricity


def offered_prices(event: Event) -> dict[datetime, Decimal]:
    """$/kWh, by the start of the hour."""
    return {row.hour: row.price_per_kwh for row in event.replacement_prices.all()}


def nominated_kw(participation: Participation) -> dict[datetime, Decimal]:
    """By the start of the hour. An hour that was withdrawn is left out."""
    latest = {row.hour: row.kw for row in participation.nominations.all()}
    return {hour: kw for hour, kw in latest.items() if kw}


@dataclass(frozen=True)
class ReplacementHour:
    """One hour of an event, as its customer can buy it."""

    start: datetime
    price: Decimal | None
    kw: Decimal
    source: str
    cost: Fraction
    deadline: datetime
    is_open: bool
    source_is_open: bool
    is_withdrawn: bool
    step_kw: int
    unused_price: Fraction

    @property
    def step_cost(self) -> Decimal:
        return self.step_kw * (self.price or Decimal(0))


def replacement_hours(participation: Participation, at: datetime) -> list[ReplacementHour]:
    event = participation.event
    if event.cancelled_at or not (rules := event.rules.charge(ReplacementElectricity)):
        return []
    prices, latest = offered_prices(event), {row.hour: row for row in participation.nominations.all()}
    found = []
    for start in event.period.touched(HOUR):
        price, kw = prices.get(start), latest[start].kw if start in latest else Decimal(0)
        supplied = Period.between(start, min(start + HOUR, participation.supply_ends_at or start + HOUR))
        is_withdrawn, deadline = (
            not supplied or supplied.length < HOUR,
            start - rules.nomination_notice_minutes * MINUTE,
        )
        found.append(
            ReplacementHour(
                start=start,
                price=price,
                kw=kw if supplied else Decimal(0),
                source=latest[start].source if start in latest else "",
                cost=Fraction(kw * (price or 0)) * hours(supplied.length) if supplied else Fraction(0),
                deadline=deadline,
                is_open=price is not None and at <= deadline and not is_withdrawn,
                source_is_open=bool(kw and rules.sources and at <= start - rules.sources.notice_minutes * MINUTE),
                is_withdrawn=is_withdrawn,
                step_kw=rules.nomination_step_kw,
                unused_price=rules.unused_cents_per_kwh / 100,
            )
        )
    return found
