"""Who may hold a contract under a tariff."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import Field

from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.figures import count, kw, listed
from dr_programs.spec import Amount, Clause, Code, Count, DayOfYear, Minutes
from dr_programs.tariffs.terms import TERM_NAMES, Capacity, Terms, Voltage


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


class CapacityRule(Rule):
    term: Capacity
    kw: Amount

    @property
    def required_terms(self) -> tuple[str, ...]:
        return (self.term,)


class MinimumKw(CapacityRule):
    rule: Literal["minimum_kw"]

    def describe(self) -> str:
        return f"The {TERM_NAMES[self.term]} is at least {kw(self.kw)}"

    def objections(self, application: Application) -> Iterator[str]:
        if (offered := application.terms.kw(self.term)) < self.kw:
            yield f"The {TERM_NAMES[self.term]} is {kw(offered)} and must be at least {kw(self.kw)}."


class ProgramCap(CapacityRule):
    """Economic-development contracts stand outside the cap."""

    rule: Literal["program_cap"]

    def describe(self) -> str:
        return f"All contracts together hold at most {kw(self.kw)} of {TERM_NAMES[self.term]}"

    @property
    def optional_terms(self) -> tuple[str, ...]:
        return ("economic_development",)

    def objections(self, application: Application) -> Iterator[str]:
        if application.terms.economic_development:
            return
        counted = [
            (days, terms.kw(self.term))
            for days, terms in application.neighbours()
            if days.overlaps(application.days) and terms.has(self.term) and not terms.economic_development
        ]
        # The total can rise only on a day when some stretch begins.
        rises = sorted({application.days.first, *(max(days.first, application.days.first) for days, _ in counted)})
        totals = {day: sum((n for days, n in counted if days.first <= day <= days.last), Fraction(0)) for day in rises}
        fullest = max(rises, key=totals.__getitem__)
        if totals[fullest] + application.terms.kw(self.term) > self.kw:
            yield (
                f"The program is capped at {kw(self.kw)}, and other contracts hold {kw(totals[fullest])} on "
                f"{day_text(fullest)}. The {TERM_NAMES[self.term]} can be at most "
                f"{kw(max(Fraction(0), self.kw - totals[fullest]))}."
            )


class MinimumVoltage(Rule):
    rule: Literal["voltage"]
    at_least: Voltage

    def describe(self) -> str:
        return f"Service is at {self.at_least} voltage or higher"

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ("voltage",)

    def objections(self, application: Application) -> Iterator[str]:
        allowed = list(Voltage)[list(Voltage).index(self.at_least) :]
        if application.terms.voltage not in allowed:
            yield f"The voltage is {application.terms.voltage} and must be {listed(allowed, 'or')}."


class ResponseTimes(Rule):
    rule: Literal["response_time"]
    minutes: Annotated[tuple[Minutes, ...], Field(min_length=1)]

    def describe(self) -> str:
        return f"A contract's response time is {listed(map(str, self.minutes), 'or')} minutes"

    @property
    def optional_terms(self) -> tuple[str, ...]:
        return ("response_minutes",)

    def objections(self, application: Application) -> Iterator[str]:
        if application.terms.response_minutes not in (None, *self.minutes):
            yield f"The response time must be {listed(map(str, self.minutes), 'or')} minutes."


class Excludes(Rule):
    """The customer is not, at the same time, under a tariff with one of these tags."""

    rule: Literal["excludes"]
    tags: frozenset[Code]

    def describe(self) -> str:
        return f"The customer is not also in a program of {listed(sorted(self.tags), 'or').replace('_', ' ')}"

    def objections(self, application: Application) -> Iterator[str]:
        for other in application.memberships:
            if self.tags & other.tags and other.days.overlaps(application.days) and not other.is_same_program:
                yield (
                    f"It cannot run beside the customer's contract in {other.program}, as it would from "
                    f"{day_text(max(other.days.first, application.days.first))}. End one before the other starts."
                )


class NoReturn(Rule):
    rule: Literal["no_return"]

    def describe(self) -> str:
        return "A customer that leaves cannot return"

    def objections(self, application: Application) -> Iterator[str]:
        earlier = [m.days.last for m in application.memberships if m.is_same_program]
        if left := [day for day in earlier if day < application.starts_on]:
            yield f"The customer left this program on {day_text(max(left))} and cannot return to it."


class TimeAway(Rule):
    """A customer that left, or was removed, returns after a time away, on notice, with a new month."""

    rule: Literal["time_away"]
    months: Annotated[Count, Field(le=240)]
    notice_days: Annotated[Count, Field(le=3660)]

    def describe(self) -> str:
        return f"A customer returns only after {count(self.months, 'month')} away, on {self.notice_days} days' notice"

    def objections(self, application: Application) -> Iterator[str]:
        start = application.starts_on
        left = [m.days.last for m in application.memberships if m.is_same_program and m.days.last < start]
        if left and start < (earliest := add_months(max(left) + DAY, self.months)):
            yield f"The customer left on {day_text(max(left))} and can return no sooner than {day_text(earliest)}."
        elif left and (start.day != 1 or (start - application.enrolled_on).days < self.notice_days):
            yield (
                f"A customer returns on the first of a month, after {self.notice_days} days' notice. "
                "Give the day of its notice as the date enrolled."
            )


class EnrolmentSeason(Rule):
    rule: Literal["enrolment_season"]
    first: DayOfYear
    last: DayOfYear

    def describe(self) -> str:
        return f"Customers enrol from {self.first:%B} {self.first.day} to {self.last:%B} {self.last.day}"

    def objections(self, application: Application) -> Iterator[str]:
        day, first, last = application.enrolled_on.replace(year=2000), self.first, self.last
        if not (first <= day <= last if first <= last else day >= first or day <= last):
            yield (
                f"Customers enrol from {first:%B} {first.day} to {last:%B} {last.day}, not on "
                f"{day_text(application.enrolled_on)}. If it signed up in that season, give the date enrolled."
            )


AnyRule = Annotated[
    MinimumKw | ProgramCap | MinimumVoltage | ResponseTimes | Excludes | NoReturn | TimeAway | EnrolmentSeason,
    Field(discriminator="rule"),
]
