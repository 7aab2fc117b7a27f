"""The shape of a tariff file."""

from collections.abc import Iterator
from dataclasses import fields
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from dr_programs.calendars.holidays import Holidays
from dr_programs.figures import listed
from dr_programs.limits.caps import Cap
from dr_programs.limits.options import Option
from dr_programs.refusals import Breach
from dr_programs.spec import Code, Spec
from dr_programs.tariffs.baselines import Method
from dr_programs.tariffs.changes import Change, NoticePeriod
from dr_programs.tariffs.charges import (
    Charge,
    DeviceCredit,
    LevelCharge,
    MonthlyCharge,
    TimeOfUse,
    Title,
)
from dr_programs.tariffs.eligibility import AnyRule, Application, EventOptions
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.parameters import Parameter
from dr_programs.tariffs.terms import TERM_NAMES, Terms


class Tariff(Spec):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,59}$")]
    title: Title
    filed: str = ""
    """When and where it was filed. This is information: any version can run on any date."""
    tags: frozenset[Code] = frozenset()
    parameters: dict[Code, Parameter] = {}
    holidays: Holidays = Holidays()
    aggregates_accounts: StrictBool = False
    """A contract may add up meters that other accounts have in other programs."""
    baselines: dict[Code, Method] = {}
    """A contract uses the first, unless its terms name another or agree a profile."""
    eligibility: tuple[AnyRule, ...] = ()
    changes: dict[Change, NoticePeriod] = {}
    events: dict[Code, EventKind] = {}
    charges: tuple[MonthlyCharge, ...] = ()

    @model_validator(mode="after")
    def _names_only_its_own_kinds(self) -> Self:
        limits = [limit for kind in self.events.values() for limit in kind.limits]
        bands = [band for charge in self.charges if isinstance(charge, TimeOfUse) for band in charge.bands]
        named = {kind for limit in limits if isinstance(limit, Cap) for kind in limit.together_with}
        if unknown := named.union(self.option_kinds, *(band.during for band in bands)) - set(self.events):
            raise ValueError(f"there is no kind of event named {listed(sorted(unknown), 'or')}")
        if not self.baselines and any(charge.uses_baseline for charge in self.all_charges):
            raise ValueError("baseline_credit needs a method under [baselines]")
        return self

    @cached_property
    def option_kinds(self) -> frozenset[str]:
        """Those that go only to contracts with an option for them."""
        return frozenset(kind for rule in self.eligibility if isinstance(rule, EventOptions) for kind in rule.kinds)

    @cached_property
    def option_parts(self) -> frozenset[str]:
        """The fields of an option that its contracts choose."""
        rules = [rule for rule in self.eligibility if isinstance(rule, EventOptions)]
        return frozenset(field.name for rule in rules for field in fields(Option) if getattr(rule, field.name))

    @cached_property
    def reading_days_before(self) -> int:
        """How far before a billing period its readings may be needed."""
        return 1 + max((method.within_days + 1 for method in self.baselines.values()), default=0)

    @cached_property
    def event_days_before(self) -> int:
        credits = [each for each in self.charges if isinstance(each, DeviceCredit) and each.counts_overrides]
        return max([self.reading_days_before, *(31 * credit.months_back for credit in credits)])

    @cached_property
    def allows_guaranteed_drop(self) -> bool:
        """If there is a baseline to drop below, and every event that asks for a level can measure from one."""
        charges = [charge for kind in self.events.values() for charge in kind.charges]
        return bool(self.baselines) and all(isinstance(charge, LevelCharge) for charge in charges)

    @property
    def all_charges(self) -> list[Charge]:
        return [*self.charges, *(charge for kind in self.events.values() for charge in kind.charges)]

    @cached_property
    def look_back(self) -> int:
        return max((charge.look_back for charge in self.all_charges), default=0)

    @property
    def required_terms(self) -> set[str]:
        has_level = any(kind.asks_for_a_level for kind in self.events.values()) or any(
            isinstance(charge, LevelCharge) for charge in self.all_charges
        )
        required = {name for charge in self.all_charges for name in charge.required_terms}
        firm = ["firm_kw"] if has_level and not self.allows_guaranteed_drop else []
        return required.union(firm, *(rule.required_terms for rule in self.eligibility))

    @property
    def optional_terms(self) -> set[str]:
        optional = {name for charge in self.all_charges for name in charge.reads}
        optional |= {"firm_kw", "guaranteed_drop_kw", "baseline", "agreed_profile"} if self.baselines else set()
        optional -= set() if self.allows_guaranteed_drop else {"guaranteed_drop_kw"}
        return optional.union(*(rule.optional_terms for rule in self.eligibility))

    def ineligibility(self, application: Application) -> Iterator[Breach]:
        terms = application.terms
        if lacking := [
            words for name, words in TERM_NAMES.items() if name in self.required_terms and not terms.has(name)
        ]:
            yield Breach("terms", f"{self.title} needs the contract's {listed(lacking)}.")
            return
        yield from (Breach("terms", objection) for objection in self.misfits(terms))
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

    def misfits(self, terms: Terms) -> Iterator[str]:
        """Why these terms do not give an event one level to judge against."""
        if self.allows_guaranteed_drop and (terms.firm_kw is None) == (terms.guaranteed_drop_kw is None):
            yield "Give either a firm load or a guaranteed drop."
        reads_a_drop = any("guaranteed_drop_kw" in charge.reads for charge in self.all_charges) or self.baselines
        if reads_a_drop and not self.allows_guaranteed_drop and terms.guaranteed_drop_kw is not None:
            yield f"{self.title} has no guaranteed drop."
        if self.baselines and terms.baseline and terms.baseline not in self.baselines:
            yield f"There is no baseline named '{terms.baseline}'. The tariff has {listed(self.baselines)}."
