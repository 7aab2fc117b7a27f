"""Everything that one contract's billing period is settled from."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import Any

from billing.charges.carry import Carry, Unsettled
from billing.charges.load import Load
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HALF_HOUR, HOUR, Period, floor
from dr_programs.tariffs.devices import Installation
from dr_programs.tariffs.eligibility import Days
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms


@dataclass(frozen=True)
class Part:
    """The days of the billing period that one tariff version and one set of terms cover."""

    period: Period
    days: int
    days_in_period: int
    tariff: Tariff
    terms: Terms
    calendar: Calendar

    @classmethod
    def of(cls, days: Days, period: Days, tariff: Tariff, terms: Terms, calendar: Calendar) -> "Part":
        return cls(calendar.span(days.first, days.last), len(days), len(period), tariff, terms, calendar)

    @cached_property
    def share(self) -> Fraction:
        return Fraction(self.days, self.days_in_period)

    @property
    def share_text(self) -> str:
        return "" if self.days == self.days_in_period else f" × {self.days}/{self.days_in_period} days"


@dataclass(frozen=True)
class Obligation:
    """What one event asked of the contract, under the tariff and terms in force at its start."""

    event_id: int
    kind: str
    rules: EventKind
    terms: Terms
    event: Period
    binding: Period | None
    """The event, less the customer's response time, and up to its chosen limit. None if it is not bound."""
    told_at: datetime | None = None
    was_told_late: bool = False
    answer_by: datetime | None = None
    excuse: str = ""
    replacement_prices: Mapping[datetime, Fraction] = field(default_factory=dict)
    nominated_kw: Mapping[datetime, Fraction] = field(default_factory=dict)
    supply_ends_at: datetime | None = None
    caused_instability: bool = False
    requested_kw: Fraction = Fraction(0)
    price_per_kwh: Fraction | None = None
    agreed_base_kw: Fraction | None = None
    pjm_penalty: Fraction | None = None
    minimum_price: Fraction = Fraction(0)
    already_down: bool = False
    is_declined: bool = False
    """It opted out, or did not accept an offer whose refusals count."""

    @property
    def judged(self) -> list[datetime]:
        return self.judged_by(HALF_HOUR)

    def judged_by(self, step: timedelta) -> list[datetime]:
        return self.binding.whole(step) if self.binding else []

    def bought_kw(self, half_hour: datetime) -> Fraction:
        if self.supply_ends_at and half_hour >= self.supply_ends_at:
            return Fraction(0)
        return self.nominated_kw.get(floor(half_hour, HOUR), Fraction(0))


@dataclass(frozen=True)
class ManualItem:
    """A line that a person entered: dollars of its own, or a waiver of another line, in whole or up to an amount."""

    item_id: int
    title: str
    reason: str
    amount: Fraction | None
    waives_code: str = ""
    event_id: int | None = None


@dataclass(frozen=True)
class Basis:
    month: date
    contract_days: Days
    parts: Sequence[Part]
    load: Load
    obligations: Sequence[Obligation] = ()
    """In order of start, with any that reach into the period, or into one of its events, from outside it."""
    market_prices: Callable[[str], Mapping[datetime, Fraction]] = lambda market: {}
    price_node: str = ""
    billing_demand_kw: Fraction | None = None
    other_charges: Fraction | None = None
    otherwise_applicable: Mapping[date, Fraction] = field(default_factory=dict)
    """By month, the energy charges that the customer's former schedule would have come to."""
    figures: Mapping[str, Fraction] = field(default_factory=dict)
    """The billing system's other figures for this month, where it gave them."""
    devices: Sequence[Installation] = ()
    manual_items: Sequence[ManualItem] = ()
    shared: dict[Hashable, Any] = field(default_factory=dict)
    """For a mechanism to keep what is the same for every contract that is settled with this one."""
    earlier: Mapping[date, Carry | Unsettled] = field(default_factory=dict)
    """By month. One that is absent was before the contract or before adoption, and counts for nothing."""

    @property
    def period(self) -> Period:
        """The part of the billing period that the contract covers."""
        first, *later = self.parts
        return Period(first.period.start, later[-1].period.end) if later else first.period

    @property
    def calendar(self) -> Calendar:
        return self.parts[0].calendar

    def name(self, obligation: Obligation) -> str:
        return f"{obligation.rules.title}, {self.calendar.period_text(obligation.event)}"

    def clear_of_emergencies(self, half_hours: Sequence[datetime]) -> list[datetime]:
        emergencies = [obligation.event for obligation in self.obligations if obligation.rules.is_emergency]
        return [start for start in half_hours if not any(map(Period.of(start, HALF_HOUR).overlaps, emergencies))]
