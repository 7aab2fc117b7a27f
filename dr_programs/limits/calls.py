"""What a limit looks at: the call, and the program's other events and prices."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from fractions import Fraction
from typing import Any

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import Period
from dr_programs.limits.options import Option
from dr_programs.refusals import Breach
from dr_programs.spec import Clause


@dataclass(frozen=True)
class Call:
    """An event as it would stand, whether new or revised."""

    kind: str
    period: Period
    called_at: datetime
    announced: Period | None = None
    """For a revision, the period that customers already know of."""
    contracts: frozenset[int] | None = None
    """None stands for every contract of the program."""
    setback_f: Fraction | None = None
    cycle_share: Fraction | None = None

    @property
    def added(self) -> list[Period]:
        """The time that is news to customers."""
        return self.period.without(self.announced) if self.announced else [self.period]


@dataclass(frozen=True)
class OtherEvent:
    kind: str
    period: Period
    is_emergency: bool = False
    contracts: frozenset[int] | None = None


@dataclass(frozen=True)
class OwnEvent:
    kind: str
    period: Period
    """Up to the limit that the contract had chosen."""
    has_failed: bool = False


@dataclass(frozen=True)
class Member:
    """A contract that is being called, with the other events that it was called to."""

    name: str
    option: Option | None = None
    test_month: date | None = None
    events: Sequence[OwnEvent] = ()

    def periods(self, kind: str) -> list[Period]:
        return [event.period for event in self.events if event.kind == kind]


@dataclass(frozen=True)
class History:
    """Every event but the one being called, earlier or later, that was not cancelled."""

    calendar: Calendar
    events: Sequence[OtherEvent] = ()
    day_ahead_prices: Mapping[datetime, Fraction] = field(default_factory=dict)
    members: Mapping[int, Member] = field(default_factory=dict)
    """By contract, where the kind has a limit that each contract uses up for itself."""

    def periods(self, kinds: Sequence[str], during: Period) -> list[Period]:
        return [event.period for event in self.events if event.kind in kinds and event.period.overlaps(during)]


class Limit(Clause):
    rule: Any
    """The public code, by which a tariff file names the limit and a refusal reports it."""

    @abstractmethod
    def describe(self) -> str:
        """The limit in plain words."""

    @abstractmethod
    def objections(self, call: Call, history: History) -> Iterator[str]:
        """What is wrong with the call, and what would work."""

    def check(self, call: Call, history: History) -> Iterator[Breach]:
        if objection := next(self.objections(call, history), None):
            yield Breach(self.rule, objection, self.clause)
