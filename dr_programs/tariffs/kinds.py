"""A kind of event, as a tariff file describes it."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self, TypeVar

from pydantic import StrictBool, model_validator

from dr_programs.calendars.periods import MINUTE
from dr_programs.calendars.seasons import in_year
from dr_programs.calendars.windows import Months
from dr_programs.figures import count, duration, listed
from dr_programs.limits.calls import Limit
from dr_programs.limits.caps import HoursPerYear
from dr_programs.limits.strength import ControlStrength
from dr_programs.limits.timing import MinDuration
from dr_programs.limits.verdict import AnyLimit
from dr_programs.spec import Clause, Code, Count, DayOfYear, Minutes, Spec
from dr_programs.tariffs.charges import (
    Charge,
    Compliance,
    EventCharge,
    FirmLoadPenalty,
    QuotedBuyThrough,
    SupplementalCredit,
    Title,
)
from dr_programs.tariffs.devices import DeviceKind
from dr_programs.tariffs.terms import Terms

C = TypeVar("C", bound=Charge)
L = TypeVar("L", bound=Limit)


_ASKS = {
    "curtail": "Customers must reduce load",
    "curtail_or_pay": "Customers reduce load, or pay for what they keep",
    "offer": "It binds only the customers that accept it",
    "conserve": "Customers are asked to use less",
    "control": "The utility controls customers' devices",
}


class Due(Clause):
    """The utility must call this kind by a day, unless it called another in a season."""

    unless_called: Code
    first: DayOfYear
    last: DayOfYear
    by: DayOfYear

    def dates(self, today: date) -> tuple[date, date, date]:
        """The season's first and last days and the deadline, in the cycle that began most recently."""
        year = today.year - (in_year(self.first, today.year) > today)
        first, last, by = (in_year(day, year, starting=self.first) for day in (self.first, self.last, self.by))
        return first, last, by


class OptOuts(Clause):
    """Customers may override an event's control: as often as they like, unless limited for each calendar year."""

    per_year: Count | None = None

    def describe(self) -> str:
        times = "any event" if self.per_year is None else f"{count(self.per_year, 'event')} a calendar year"
        return f"A customer may opt out of {times}"


class EventKind(Spec):
    title: Title
    asks: Literal["curtail", "curtail_or_pay", "offer", "conserve", "control"]
    goes_to: Literal["all", "chosen"] = "all"
    """An offer always goes to chosen contracts."""
    answer_minutes: Minutes | None = None
    """How long after the call an offer can be answered. Without it, until the event starts."""
    devices: dict[DeviceKind, Months] = {}
    """Those that it controls, each in its months."""
    opt_outs: OptOuts | None = None
    is_emergency: StrictBool = False
    in_grid_emergency: StrictBool = False
    """The kind that a grid emergency calls in this program."""
    due: Due | None = None
    needs_acknowledgement: StrictBool = True
    """If false, as for households, silence is not escalated."""
    response_minutes: Minutes = 0
    relayed: StrictBool = False
    """The utility passes on a market operator's call. A contract's own response time runs from its receipt."""
    limits: tuple[AnyLimit, ...] = ()
    charges: tuple[EventCharge, ...] = ()

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        has_yearly_hours = self.limit(HoursPerYear) is not None
        for limit in self.limits:
            if isinstance(limit, MinDuration) and limit.unless_fewer_remain and not has_yearly_hours:
                raise ValueError("unless_fewer_remain needs an hours_per_year limit")
        if self.charge(SupplementalCredit) and not self.is_offer:
            raise ValueError('supplemental_credit needs asks = "offer"')
        if self.answer_minutes is not None and not self.is_offer:
            raise ValueError('answer_minutes needs asks = "offer"')
        if (self.asks == "control") != bool(self.devices):
            raise ValueError('asks = "control" and devices go together')
        if DeviceKind.COOLING_UNIT in self.devices and not self.limit(ControlStrength):
            raise ValueError("controlling a cooling_unit needs a control_strength limit")
        if self.opt_outs and self.asks != "control":
            raise ValueError('opt_outs needs asks = "control"')
        return self

    def describe(self) -> list[str]:
        """What it asks, apart from its limits and charges."""
        facts = {
            _ASKS[self.asks]: True,
            "It is an emergency": self.is_emergency,
            f"Customers have {duration(self.response_minutes * MINUTE)} to respond": self.response_minutes,
            f"An answer is due within {duration((self.answer_minutes or 0) * MINUTE)}": self.answer_minutes,
            "The operator chooses the customers": self.is_for_chosen,
            f"It controls each {listed(kind.noun for kind in self.devices)}": self.devices,
            self.opt_outs.describe() if self.opt_outs else "": self.opt_outs,
            "It passes on the market operator's call": self.relayed,
        }
        return [words for words, applies in facts.items() if applies]

    @property
    def is_offer(self) -> bool:
        return self.asks == "offer"

    @property
    def is_for_chosen(self) -> bool:
        return self.is_offer or self.goes_to == "chosen"

    @property
    def expects_an_answer(self) -> bool:
        """Not where the utility switches the devices itself."""
        return self.needs_acknowledgement or not self.devices

    @property
    def reads_terms(self) -> bool:
        """Whether what it asks of a customer depends on the contract's terms."""
        return self.relayed or self.asks not in ("conserve", "control")

    @property
    def needs_price(self) -> bool:
        return any(charge.is_quoted for charge in self.charges)

    @property
    def needs_kw(self) -> bool:
        return self.charge(SupplementalCredit) is not None

    @property
    def asks_for_a_level(self) -> bool:
        return self.asks in ("curtail", "curtail_or_pay") or (self.is_offer and not self.needs_kw)

    @property
    def takes_market_penalty(self) -> bool:
        penalty, buy_through = self.charge(FirmLoadPenalty), self.charge(QuotedBuyThrough)
        return bool(
            (penalty and penalty.at_least_market_penalty) or (buy_through and buy_through.passes_on_market_penalty)
        )

    @property
    def counts_refusals(self) -> bool:
        """An offer that is not accepted, or an opt-out, can cost the customer something."""
        return self.opt_outs is not None or (self.is_offer and self.charge(Compliance) is not None)

    def devices_on(self, day: date) -> list[DeviceKind]:
        return [kind for kind, months in self.devices.items() if day.month in months]

    def quote(self, price: Decimal) -> Fraction:
        """What customers are quoted, from the price that the call gives."""
        buy_through = self.charge(QuotedBuyThrough)
        return Fraction(price) * (1 + (buy_through.markup if buy_through else 0))

    def limit(self, rule: type[L]) -> L | None:
        return next((limit for limit in self.limits if isinstance(limit, rule)), None)

    def charge(self, mechanism: type[C]) -> C | None:
        return next((charge for charge in self.charges if isinstance(charge, mechanism)), None)

    def response_time(self, terms: Terms) -> timedelta:
        own = terms.response_minutes if self.relayed else None
        return (self.response_minutes if own is None else own) * MINUTE
