"""The shape of a tariff file."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from typing import Annotated, Literal, Self, TypeVar

from dateutil.relativedelta import relativedelta
from pydantic import Field, StrictBool, model_validator

from dr_programs.calendars.holidays import Holidays
from dr_programs.calendars.periods import MINUTE
from dr_programs.figures import duration, listed
from dr_programs.limits.caps import Cap, HoursPerYear
from dr_programs.limits.timing import MinDuration
from dr_programs.limits.verdict import AnyLimit
from dr_programs.refusals import Breach
from dr_programs.spec import Clause, Code, DayOfYear, Minutes, Spec
from dr_programs.tariffs.changes import Change, NoticePeriod
from dr_programs.tariffs.charges import Charge, EventCharge, MonthlyCharge, SupplementalCredit, TimeOfUse, Title
from dr_programs.tariffs.eligibility import AnyRule, Application
from dr_programs.tariffs.parameters import Parameter
from dr_programs.tariffs.terms import TERM_NAMES, Terms

C = TypeVar("C", bound=Charge)


_ASKS = {
    "curtail": "Customers must reduce load",
    "curtail_or_pay": "Customers reduce load, or pay for what they keep",
    "offer": "It binds only the customers that accept it",
    "conserve": "Customers are asked to use less",
}


class Due(Clause):
    """The utility must call this kind by a day, unless it called another in a season."""

    unless_called: Code
    first: DayOfYear
    last: DayOfYear
    by: DayOfYear

    def dates(self, today: date) -> tuple[date, date, date]:
        """The season's first and last days and the deadline, in the cycle that began most recently."""
        first = self.first + relativedelta(year=today.year)
        first -= relativedelta(years=int(first > today))
        last, by = (day + relativedelta(year=first.year + (day < self.first)) for day in (self.last, self.by))
        return first, last, by


class EventKind(Spec):
    title: Title
    asks: Literal["curtail", "curtail_or_pay", "offer", "conserve"]
    """What customers are asked: to drop to firm load, to drop or pay the market, to accept terms, or only to save."""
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
        has_yearly_hours = any(isinstance(limit, HoursPerYear) for limit in self.limits)
        for limit in self.limits:
            if isinstance(limit, MinDuration) and limit.unless_fewer_remain and not has_yearly_hours:
                raise ValueError("unless_fewer_remain needs an hours_per_year limit")
        if self.charge(SupplementalCredit) and not self.is_offer:
            raise ValueError('supplemental_credit needs asks = "offer"')
        return self

    def describe(self) -> list[str]:
        """What it asks, apart from its limits and charges."""
        facts = {
            _ASKS[self.asks]: True,
            "It is an emergency": self.is_emergency,
            f"Customers have {duration(self.response_minutes * MINUTE)} to respond": self.response_minutes,
            "It passes on the market operator's call": self.relayed,
        }
        return [words for words, applies in facts.items() if applies]

    @property
    def is_offer(self) -> bool:
        return self.asks == "offer"

    def charge(self, mechanism: type[C]) -> C | None:
        return next((charge for charge in self.charges if isinstance(charge, mechanism)), None)

    def response_time(self, terms: Terms) -> timedelta:
        own = terms.response_minutes if self.relayed else None
        return (self.response_minutes if own is None else own) * MINUTE


class Tariff(Spec):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,59}$")]
    title: Title
    filed: str = ""
    """When and where it was filed. This is information: any version can run on any date."""
    tags: frozenset[Code] = frozenset()
    parameters: dict[Code, Parameter] = {}
    holidays: Holidays = Holidays()
    eligibility: tuple[AnyRule, ...] = ()
    changes: dict[Change, NoticePeriod] = {}
    events: dict[Code, EventKind] = {}
    charges: tuple[MonthlyCharge, ...] = ()

    @model_validator(mode="after")
    def _names_only_its_own_kinds(self) -> Self:
        limits = [limit for kind in self.events.values() for limit in kind.limits]
        bands = [band for charge in self.charges if isinstance(charge, TimeOfUse) for band in charge.bands]
        named = {kind for limit in limits if isinstance(limit, Cap) for kind in limit.together_with}
        if unknown := named.union(*(band.during for band in bands)) - set(self.events):
            raise ValueError(f"there is no kind of event named {listed(sorted(unknown), 'or')}")
        return self

    @property
    def all_charges(self) -> list[Charge]:
        return [*self.charges, *(charge for kind in self.events.values() for charge in kind.charges)]

    @cached_property
    def look_back(self) -> int:
        return max((charge.look_back for charge in self.all_charges), default=0)

    @property
    def required_terms(self) -> set[str]:
        curtails = any(kind.asks in ("curtail", "curtail_or_pay") for kind in self.events.values())
        required = {name for charge in self.all_charges for name in charge.required_terms}
        return required.union(["firm_kw"] * curtails, *(rule.required_terms for rule in self.eligibility))

    @property
    def optional_terms(self) -> set[str]:
        optional = {name for charge in self.all_charges for name in charge.reads}
        return optional.union(*(rule.optional_terms for rule in self.eligibility))

    def ineligibility(self, application: Application) -> Iterator[Breach]:
        terms = application.terms
        if lacking := [
            words for name, words in TERM_NAMES.items() if name in self.required_terms and not terms.has(name)
        ]:
            yield Breach("terms", f"{self.title} needs the contract's {listed(lacking)}.")
            return
        broken = [
            Breach(rule.rule, objection, rule.clause)
            for rule in self.eligibility
            for objection in rule.objections(application)
        ]
        yield from broken or (
            Breach("terms", objection, charge.clause)
            for charge in self.all_charges
            for objection in charge.objections(terms)
        )
