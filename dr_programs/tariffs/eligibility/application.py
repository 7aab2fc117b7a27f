"""What an eligibility rule looks at."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from dr_programs.limits.options import Option
from dr_programs.spec import Clause
from dr_programs.tariffs.devices import Installation
from dr_programs.tariffs.terms import Terms


@dataclass(frozen=True)
class Days:
    """From the first day through the last; `date.max` for no end."""

    first: date
    last: date

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def overlaps(self, other: "Days") -> bool:
        return self.first <= other.last and other.first <= self.last


@dataclass(frozen=True)
class Membership:
    """Another contract of the same customer, while one tariff version covers it."""

    program: str
    days: Days
    tags: frozenset[str]
    is_same_program: bool


@dataclass(frozen=True)
class Application:
    """A stretch of a contract during which its terms and its tariff do not change."""

    days: Days
    terms: Terms
    starts_on: date
    enrolled_on: date
    memberships: Sequence[Membership]
    neighbours: Callable[[], Sequence[tuple[Days, Terms]]]
    """The stretches of the program's other contracts; fetched only by a rule that needs them."""
    fellow_newcomers: Callable[[], int] = int
    """How many of the program's other contracts enrolled in the same calendar year."""
    changes_on: Sequence[date] = ()
    """The days on which later terms or options take over."""
    options: Sequence[tuple[str, Option]] = ()
    """Each choice that is in force on any of its days, with its kind of event."""
    devices: Sequence[Installation] = ()


class Rule(Clause):
    rule: Any

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ()

    @property
    def optional_terms(self) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def describe(self) -> str:
        """The rule in plain words."""

    @abstractmethod
    def objections(self, application: Application) -> Iterator[str]: ...
