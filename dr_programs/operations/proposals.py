"""An event as an operator proposes it, and whom it would go to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import HOUR, Period, utc
from dr_programs.figures import count
from dr_programs.limits.calls import Call
from dr_programs.limits.contracts import ContractLimit
from dr_programs.limits.strength import ControlStrength
from dr_programs.models import Contract, Program
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.queries.members import members, reachable
from dr_programs.queries.overview import contracted_kw
from dr_programs.tariffs.charges import ReplacementElectricity
from dr_programs.tariffs.kinds import EventKind


@dataclass(frozen=True)
class Proposal:
    program: Program
    kind: str
    period: Period
    replacement_prices: Sequence[Decimal | None] = ()
    """$/kWh for each hour from the start; None for an hour to be priced later."""
    note: str = ""
    chosen: Sequence[Contract] | None = None
    """For a kind that goes to chosen contracts. None stands for all whose own limits allow it, but not in an offer."""
    requested_kw: Decimal | None = None
    price_per_kwh: Decimal | None = None
    setback_f: Decimal | None = None
    cycle_share: Decimal | None = None
    """Without these two, cooling units are controlled as hard as the tariff allows."""
    called_at: datetime | None = None
    """An operation fills this in, as whom the limits allow can depend on it."""

    @property
    def day(self) -> date:
        return self.program.calendar.day_of(self.period.start)

    @property
    def rules(self) -> EventKind | None:
        return self.program.tariff_on(self.day).events.get(self.kind)

    @property
    def contracts(self) -> ContractQuerySet:
        possible, ids = reachable(self.program, self.kind, self.day), self._chosen_ids
        return possible if ids is None else possible.filter(pk__in=ids)

    @property
    def left_out(self) -> ContractQuerySet:
        """Where it goes to all whose own limits allow it, those whose limits do not."""
        if self.chosen is not None or not (rules := self.rules) or not rules.is_for_chosen:
            return Contract.objects.none()
        return reachable(self.program, self.kind, self.day).exclude(pk__in=self.contracts).order_by("pk")

    @property
    def expected_kw(self) -> Decimal:
        return (
            self.requested_kw * self.contracts.count() if self.requested_kw else contracted_kw(self.contracts, self.day)
        )

    def as_call(self, called_at: datetime) -> Call:
        setback, share = (None if each is None else Fraction(each) for each in (self.setback_f, self.cycle_share))
        return Call(self.kind, self.period, utc(called_at), None, self._chosen_ids, setback, share)

    @cached_property
    def _chosen_ids(self) -> frozenset[int] | None:
        """Worked out once, so an operation takes a copy of the proposal after it has the program's lock."""
        if self.chosen is not None:
            return frozenset(contract.pk for contract in self.chosen)
        if not (rules := self.rules) or not rules.is_for_chosen:
            return None
        if rules.is_offer:
            return frozenset()
        call = Call(self.kind, self.period, self.called_at or self.period.start)
        everyone = members(self.program, self.kind, self.day, None)
        limits = [limit for limit in rules.limits if isinstance(limit, ContractLimit)]
        allowed = [
            pk
            for pk, member in everyone.items()
            if not any(any(limit.objections_of(member, call, self.program.calendar)) for limit in limits)
        ]
        # With nobody left, all are named, so that the refusal says why.
        return frozenset(allowed or everyone)

    def faults(self, rules: EventKind) -> Iterator[str]:
        """What it gives that its kind has no use for, and what it lacks."""
        events = f"{rules.title} events"
        for what, value, is_used, is_needed in (
            ("choice of contracts", self.chosen, rules.is_for_chosen, rules.is_offer),
            ("requested kW", self.requested_kw, rules.needs_kw, rules.needs_kw),
            ("price", self.price_per_kwh, rules.needs_price, rules.needs_price),
            ("setback", self.setback_f, rules.limit(ControlStrength), False),
            ("cycling share", self.cycle_share, rules.limit(ControlStrength), False),
            ("replacement electricity", self.replacement_prices or None, rules.charge(ReplacementElectricity), False),
        ):
            if value is None and is_needed:
                yield f"{events} need a {what}."
            elif value is not None and not is_used:
                yield f"{events} have no {what}."
            elif value is not None and not value and what != "price":
                yield f"The {what} cannot be {'empty' if value is self.chosen else 'zero'}."
        if len(self.replacement_prices) > (hours := len(self.period.touched(HOUR))):
            yield f"There are {len(self.replacement_prices)} replacement prices for {count(hours, 'hour')}."
        possible = set(self.contracts.values_list("pk", flat=True)) if self.chosen else set()
        for contract in self.chosen or ():
            if contract.pk not in possible:
                yield f"{contract.customer} has no contract for {events} in {self.program} on {day_text(self.day)}."
