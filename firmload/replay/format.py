"""The shape of `case.toml`."""

import tomllib
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, StrictInt, ValidationError, model_validator

from dr_programs.calendars.months import parse_month
from dr_programs.calendars.periods import FIRST_YEAR, LAST_YEAR, Period, utc
from dr_programs.spec import Number, Spec, problems
from dr_programs.tariffs.terms import Voltage


class BadCase(Exception):
    """The case cannot be run. The message names the key or the file."""


def _moment(value: object) -> datetime:
    if not isinstance(value, datetime) or value.tzinfo is None:
        raise ValueError(f"{value} must be a time with its offset and no quotes, like 2025-06-24T14:00:00-04:00")
    if not FIRST_YEAR <= value.year <= LAST_YEAR:
        raise ValueError(f"the year {value.year} is not between {FIRST_YEAR} and {LAST_YEAR}")
    return utc(value)


def _day(value: object) -> date:
    if type(value) is not date:
        raise ValueError(f"{value} must be a date with no quotes, like 2025-06-01")
    return value


def _in_order(months: tuple[date, ...]) -> tuple[date, ...]:
    if list(months) != sorted(set(months)):
        raise ValueError("list the months in order, each once")
    return months


Moment = Annotated[datetime, BeforeValidator(_moment)]
Day = Annotated[date, BeforeValidator(_day)]
Month = Annotated[date, BeforeValidator(lambda text: parse_month(str(text)))]


class CaseVersion(Spec):
    """A shipped tariff by its name, or a tariff file of the case's own."""

    tariff: str = ""
    file: str = ""
    parameters: dict[str, Any] = {}
    overrides: str = ""
    effective_on: Day | None = None


class CaseProgram(CaseVersion):
    """Its own keys are its first version."""

    versions: tuple[CaseVersion, ...] = ()
    prices: tuple[str, ...] = ()
    timezone: str = "America/New_York"

    @property
    def all_versions(self) -> list[CaseVersion]:
        return [*([self] if self.tariff or self.file else []), *self.versions]

    @model_validator(mode="after")
    def _names_its_tariffs(self) -> Self:
        if not self.all_versions or any(bool(each.tariff) == bool(each.file) for each in self.all_versions):
            raise ValueError("give each version a tariff or a file, and not both")
        return self


class CaseMeter(Spec):
    file: str = ""
    files: tuple[str, ...] = ()
    number: str = ""
    multiplier: Number = Decimal(1)
    is_generator: StrictBool = False
    starts_at: Moment | None = None
    ends_at: Moment | None = None
    replaces: str = ""
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class CaseHistory(Spec):
    month: Month
    credit: Number = Decimal(0)
    billing_demand_kw: Number | None = None
    credited_kw: Number | None = None
    refunded_kw: Number | None = None
    clawed_back: Number | None = None
    energy_charges: Number | None = None
    failed_at: Moment | None = None
    earlier_failures: tuple[Moment, ...] = ()
    complied_at: Moment | None = None


class CaseBilling(Spec):
    month: Month
    billing_demand_kw: Number | None = None
    other_charges: Number | None = None
    otherwise_applicable: Number | None = None
    minimum_charge: Number | None = None
    power_factor: Number | None = None
    backup_days: StrictInt | None = None
    generation_demand_charges: Number | None = None


class CaseTerms(Spec):
    voltage: Voltage | Literal[""] = ""
    firm_kw: Number | None = None
    interruptible_kw: Number | None = None
    max_curtailable_kw: Number | None = None
    edr_credit: StrictBool = False
    response_minutes: StrictInt | None = None
    firm_demand_charge: Number | None = None
    minimum_billing_demand_kw: Number | None = None
    time_of_day: StrictBool = False
    economic_development: StrictBool = False
    typical_kw: Number | None = None
    kva_billed: StrictBool = False
    guaranteed_drop_kw: Number | None = None
    credit_per_kw: Number | None = None
    credit_per_kwh: Number | None = None
    baseline: str = ""
    agreed_profile: str = ""
    schedule: str = ""
    service_kv: Number | None = None
    generator_kw: Number | None = None
    standby_option: str = ""
    market_registered: StrictBool = False
    waste_heat: StrictBool = False


class DatedTerms(CaseTerms):
    effective_on: Day | None = None


class CaseOption(Spec):
    kind: str
    effective_on: Day | None = None
    limit_hours: StrictInt | None = None
    most_days: StrictInt | None = None
    minimum_price: Number | None = None


class CaseDevice(Spec):
    serial: str
    kind: str
    method: str = ""
    installed_on: Day | None = None
    removed_on: Day | None = None


class CaseReadingDate(Spec):
    month: Month
    read_on: Day


class CaseManualLine(Spec):
    id: str = ""
    month: Month
    title: str
    reason: str
    amount: Number | None = None
    waives: str = ""
    event: str = ""


class BilledLine(Spec):
    month: Month
    code: str
    title: str = ""
    amount: Number
    quantity: Number | None = None
    unit: str = ""
    event: str = ""
    item: str = ""


class Timed(Spec):
    called_at: Moment
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _ends_after_its_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        return self


class SettledHour(Spec):
    start: Moment
    price: Number
    nominated_kw: Number = Decimal(0)


class SettledEvent(Spec):
    id: str
    kind: str
    revisions: Annotated[tuple[Timed, ...], Field(min_length=1)]
    hours: tuple[SettledHour, ...] = ()
    requested_kw: Number | None = None
    price: Number | None = None
    told_at: Moment | None = None
    accepted_at: Moment | None = None
    declined_at: Moment | None = None
    already_down: StrictBool = False
    supply_ends_at: Moment | None = None
    caused_instability: StrictBool = False
    agreed_base_kw: Number | None = None
    pjm_penalty: Number | None = None
    excuse: str = ""


class CaseContract(CaseTerms):
    """Its own terms are its first, unless `terms` has some with no date."""

    account: str
    name: str = ""
    starts_on: Day
    ends_on: Day | None = None
    enrolled_on: Day | None = None
    meters: tuple[CaseMeter, ...] = ()
    history: tuple[CaseHistory, ...] = ()
    billing: tuple[CaseBilling, ...] = ()
    terms: tuple[DatedTerms, ...] = ()
    options: tuple[CaseOption, ...] = ()
    devices: tuple[CaseDevice, ...] = ()
    reading_dates: tuple[CaseReadingDate, ...] = ()
    manual: tuple[CaseManualLine, ...] = ()
    billed: tuple[BilledLine, ...] = ()
    settled_events: tuple[SettledEvent, ...] = ()


class CaseNomination(Spec):
    id: str
    account: str
    hour: Moment
    kw: Number
    made_at: Moment


class CaseAnswer(Spec):
    id: str
    account: str
    answer: Literal["accept", "decline", "opt_out"]
    made_at: Moment


class CaseEvent(Timed):
    id: str
    kind: str
    cancelled_at: Moment | None = None
    replacement_prices: tuple[Number, ...] = ()
    nominations: tuple[CaseNomination, ...] = ()
    accounts: tuple[str, ...] | None = None
    requested_kw: Number | None = None
    price: Number | None = None
    pjm_penalties: dict[str, Number] = {}
    agreed_bases: dict[str, Number] = {}
    answers: tuple[CaseAnswer, ...] = ()
    silent: tuple[str, ...] = ()
    already_down: tuple[str, ...] = ()
    announced_month: Month | None = None
    setback_f: Number | None = None
    cycle_share: Number | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.cancelled_at and self.cancelled_at < self.called_at:
            raise ValueError("cancelled_at is before called_at")
        return self

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def named_accounts(self) -> list[str]:
        named = [*(self.accounts or ()), *self.pjm_penalties, *self.agreed_bases, *self.silent, *self.already_down]
        return [*named, *(each.account for each in self.requests)]

    @property
    def requests(self) -> list[CaseNomination | CaseAnswer]:
        return [*self.nominations, *self.answers]


class Case(Spec):
    title: str = ""
    signed_by: str = ""
    months: Annotated[tuple[Month, ...], AfterValidator(_in_order)] = ()
    program: CaseProgram
    contracts: tuple[CaseContract, ...] = ()
    events: tuple[CaseEvent, ...] = ()

    @model_validator(mode="after")
    def _names_are_sound(self) -> Self:
        accounts = [contract.account for contract in self.contracts]
        _require_distinct("account", accounts)
        _require_distinct(
            "id", (name for event in self.events for name in (event.id, *(each.id for each in event.requests)))
        )
        for event in self.events:
            if unknown := [account for account in event.named_accounts if account not in accounts]:
                raise ValueError(f"event '{event.id}' names the account '{unknown[0]}', which has no contract")
        return self


def _require_distinct(what: str, names: Iterable[str]) -> None:
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"the {what} '{repeated[0]}' is used twice")


def read_case(path: Path) -> Case:
    try:
        document = tomllib.loads(path.read_text("utf-8-sig"), parse_float=Decimal)
    except OSError as error:
        raise BadCase(f"cannot read {path.name}: {error.strerror}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadCase(f"{path.name} is not valid TOML in UTF-8: {error}") from None
    try:
        return Case.model_validate(document)
    except ValidationError as error:
        raise BadCase("; ".join(problems(error, document))) from None
