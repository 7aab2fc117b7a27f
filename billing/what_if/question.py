"""What is asked: whose load, which months, and what is to be different."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from billing.queries.bases import calendar_month
from billing.queries.links import Link, links_by_contract
from dr_programs.calendars.months import months_between
from dr_programs.calendars.periods import DAY, Period
from dr_programs.limits.options import Option
from dr_programs.models import Contract, Meter, Program
from dr_programs.models.cycles import billing_days
from dr_programs.queries.stretches import Stretch
from dr_programs.refusals import INVALID, Breach, Refusal
from dr_programs.tariffs.devices import Installation
from dr_programs.tariffs.eligibility import Days
from dr_programs.tariffs.parsing import InvalidTariff, overrides_text, parse_tariff
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms

MOST_MONTHS = 60
OPTION_NAMES = {"limit_hours": "limit in hours", "most_days": "most days a season", "minimum_price": "minimum price"}


@dataclass(frozen=True)
class Question:
    program: Program
    """Whose events and prices apply; and whose tariff, unless another is given."""
    first: date
    last: date
    contract: Contract | None = None
    meters: Mapping[Meter, Decimal] = field(default_factory=dict)
    """With their multipliers, for a prospect that has no contract."""
    source: str = ""
    overrides: str = ""
    terms: Mapping[str, Any] = field(default_factory=dict)
    """Only those that differ from the contract's."""
    option: Mapping[str, Any] = field(default_factory=dict)
    """The parts of an event option that differ from the contract's, for every kind that needs one."""
    replacement_price: Decimal | None = None
    """$/kWh, for the hours in which none was offered and the events for which none was quoted."""
    accepts_offers: bool = False
    only_allowed: bool = False
    """Leave out the events that the tariff's limits would have refused."""

    @cached_property
    def months(self) -> list[date]:
        return months_between(self.first, self.last)

    def links(self, span: Period) -> list[Link]:
        """The contract's meters and generators that count in the span, or else the prospect's."""
        if self.contract is None:
            return [Link(meter.pk, meter.number, Decimal(multiplier)) for meter, multiplier in self.meters.items()]
        return links_by_contract([self.contract.pk], span)[self.contract.pk]

    @cached_property
    def multipliers(self) -> dict[Meter, Fraction]:
        """Each meter's latest. Sums use `links`, which have dates."""
        if self.contract is None:
            return {meter: Fraction(multiplier) for meter, multiplier in self.meters.items()}
        return self._linked(is_generator=False)

    @cached_property
    def generators(self) -> dict[Meter, Fraction]:
        return self._linked(is_generator=True)

    def _linked(self, *, is_generator: bool) -> dict[Meter, Fraction]:
        if self.contract is None:
            return {}
        links = self.contract.meters.filter(is_generator=is_generator).select_related("meter")
        return {link.meter: Fraction(link.multiplier) for link in links}

    @cached_property
    def devices(self) -> list[Installation]:
        return [device.installation for device in self.contract.devices.all()] if self.contract else []

    @cached_property
    def tariffs(self) -> list[Tariff]:
        return [stretch.tariff for stretch in self.stretches(self.span)]

    def billing_days(self, month: date) -> Days | None:
        return billing_days(self.contract.cycle if self.contract else None, month)

    @cached_property
    def span(self) -> Days:
        first, last = (self.billing_days(month) or calendar_month(month) for month in (self.first, self.last))
        return Days(first.first, last.last)

    @cached_property
    def continued(self) -> Contract | None:
        """The contract, if it was in this program in these months. Otherwise the customer joins on their first day."""
        contract = self.contract
        return contract if contract and contract.program == self.program and contract.days.overlaps(self.span) else None

    @property
    def days(self) -> Days:
        """Of the contract that is supposed."""
        return self.continued.days if self.continued else Days(self.span.first, date.max)

    def tariff_on(self, day: date) -> Tariff:
        try:
            if self.source:
                return parse_tariff(self.source, self.overrides)
            versions = list(self.program.versions.all())
            version = next((each for each in reversed(versions) if each.first_day <= day), versions[0])
            parse_tariff(version.source, self.overrides)
            return parse_tariff(version.source, _merged(version.overrides, self.overrides))
        except InvalidTariff as error:
            raise Refusal(Breach(INVALID, f"Overrides: {problem}") for problem in error.problems) from None

    def terms_on(self, day: date) -> Terms:
        """A firm load and a guaranteed drop exclude each other, so the one that is given takes the other's place."""
        dropped: dict[str, Any] = {}
        if "guaranteed_drop_kw" in self.terms:
            dropped = {"firm_kw": None, "interruptible_kw": None}
        elif "firm_kw" in self.terms:
            dropped = {"guaranteed_drop_kw": None}
        return replace(self.contract.terms_on(day) if self.contract else Terms(), **{**dropped, **self.terms})

    def option_on(self, kind: str, day: date) -> Option | None:
        """A contract that has options for the tariff keeps to the kinds that it chose."""
        kinds = self.tariff_on(day).option_kinds
        chosen = {each: own for each in kinds if self.contract and (own := self.contract.option_on(each, day))}
        if kind in chosen:
            return replace(chosen[kind], **self.option)
        return Option(**self.option) if kind in kinds and not chosen and "limit_hours" in self.option else None

    def options_during(self, stretch: Stretch) -> list[tuple[str, Option]]:
        ends = (stretch.days.first, stretch.days.last)
        found = ((kind, self.option_on(kind, day)) for kind in sorted(stretch.tariff.option_kinds) for day in ends)
        return [(kind, option) for kind, option in dict.fromkeys(found) if option]

    def stretches(self, within: Days) -> list[Stretch]:
        """These days of the supposed contract, cut wherever its tariff or its terms change."""
        if not self.days.overlaps(within):
            return []
        first, last = max(self.days.first, within.first), min(self.days.last, within.last)
        changes = {row.first_day for row in self.contract.terms.all()} if self.contract else set()
        changes |= set() if self.source else {version.first_day for version in self.program.versions.all()}
        starts = [first, *sorted(day for day in changes if first < day <= last)]
        return [
            Stretch(Days(start, end), self.tariff_on(start), self.terms_on(start))
            for start, end in zip(starts, [*(day - DAY for day in starts[1:]), last], strict=True)
        ]


def _merged(stored: str, given: str) -> str:
    if not (stored and given):
        return stored or given
    return overrides_text(tomllib.loads(stored, parse_float=Decimal) | tomllib.loads(given, parse_float=Decimal))
