"""Rules on what a contract offers and chooses."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from dr_programs.calendars.local import day_text
from dr_programs.calendars.seasons import day_of_year_text
from dr_programs.figures import kw, listed, number
from dr_programs.spec import Amount, Code, Count, DayOfYear, Minutes
from dr_programs.tariffs.devices import DeviceKind
from dr_programs.tariffs.eligibility.application import Application, Days, Rule
from dr_programs.tariffs.terms import TERM_NAMES, Capacity, Voltage


class CapacityRule(Rule):
    term: Capacity
    kw: Amount

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ("typical_kw", "firm_kw") if self.term == "curtailable_kw" else (self.term,)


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


class MinimumKv(Rule):
    rule: Literal["minimum_kv"]
    kv: Amount

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ("service_kv",)

    def describe(self) -> str:
        return f"Service is at {number(self.kv)} kV or higher"

    def objections(self, application: Application) -> Iterator[str]:
        if (served := application.terms.service_kv or 0) < self.kv:
            yield f"Service is at {number(served)} kV and must be at {number(self.kv)} kV or higher."


class Schedules(Rule):
    rule: Literal["schedule"]
    one_of: Annotated[tuple[str, ...], Field(min_length=1)]

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ("schedule",)

    def describe(self) -> str:
        return f"The customer is on Schedule {listed(self.one_of, 'or')}"

    def objections(self, application: Application) -> Iterator[str]:
        if application.terms.schedule not in self.one_of:
            yield f"The rate schedule is '{application.terms.schedule}' and must be {listed(self.one_of, 'or')}."


class EventOptions(Rule):
    """A contract takes part in those of these kinds for which it has chosen an option, and must choose one."""

    rule: Literal["event_options"]
    kinds: Annotated[tuple[Code, ...], Field(min_length=1)]
    limit_hours: Annotated[tuple[Annotated[Count, Field(ge=1, le=24)], ...], Field(min_length=1)]
    most_days: StrictBool = False
    minimum_price: StrictBool = False

    @property
    def _others(self) -> dict[str, str]:
        words = {"most_days": "the most days a season", "minimum_price": "a minimum price"}
        return {name: text for name, text in words.items() if getattr(self, name)}

    def describe(self) -> str:
        choices = listed([f"a limit of {listed(map(str, self.limit_hours), 'or')} hours", *self._others.values()])
        return f"For {listed(self.kinds, 'or')} events the contract chooses {choices}"

    def objections(self, application: Application) -> Iterator[str]:
        if not application.options:
            yield f"{self.describe()}. Add an event option."
        for kind, option in application.options:
            given = {name for name in ("most_days", "minimum_price") if getattr(option, name) is not None}
            if kind not in self.kinds or option.limit_hours not in self.limit_hours or given != set(self._others):
                yield f"{self.describe()}, and nothing else. Put the option for '{kind}' right."


class TermsChangeOn(Rule):
    rule: Literal["terms_change_on"]
    days: Annotated[tuple[DayOfYear, ...], Field(min_length=1)]

    def describe(self) -> str:
        return f"Terms and options change only on {listed(map(day_of_year_text, self.days), 'or')}"

    def objections(self, application: Application) -> Iterator[str]:
        for day in application.changes_on:
            if application.days.overlaps(Days(day, day)) and day.replace(year=2000) not in self.days:
                yield f"{self.describe()}, not on {day_text(day)}."


class Devices(Rule):
    rule: Literal["devices"]
    kinds: Annotated[tuple[DeviceKind, ...], Field(min_length=1)]
    needs: DeviceKind

    def describe(self) -> str:
        others = listed((kind.noun for kind in self.kinds if kind != self.needs), "or")
        return f"The customer has a {self.needs.noun} under control" + (f", and may add a {others}" if others else "")

    def objections(self, application: Application) -> Iterator[str]:
        devices = [each for each in application.devices if application.days.overlaps(Days(each.first, each.last))]
        for device in devices:
            if device.kind not in self.kinds:
                yield f"The tariff controls no {device.kind.noun}. Remove device {device.serial}."
        if not any(device.kind == self.needs for device in devices):
            yield f"The contract needs a {self.needs.noun}. Add it as a device."
