"""Who may hold a contract under a tariff."""

from typing import Annotated

from pydantic import Field

from dr_programs.tariffs.eligibility.application import Application, Days, Membership, Rule
from dr_programs.tariffs.eligibility.membership import (
    EnrolmentSeason,
    Excludes,
    NewCustomersPerYear,
    NoReturn,
    TimeAway,
)
from dr_programs.tariffs.eligibility.terms import (
    Devices,
    EventOptions,
    MinimumKv,
    MinimumKw,
    MinimumVoltage,
    ProgramCap,
    ResponseTimes,
    Schedules,
    TermsChangeOn,
)

AnyRule = Annotated[
    Devices
    | EventOptions
    | MinimumKv
    | MinimumKw
    | MinimumVoltage
    | ProgramCap
    | ResponseTimes
    | Schedules
    | TermsChangeOn
    | EnrolmentSeason
    | Excludes
    | NewCustomersPerYear
    | NoReturn
    | TimeAway,
    Field(discriminator="rule"),
]

__all__ = [
    "AnyRule",
    "Application",
    "Days",
    "Devices",
    "EnrolmentSeason",
    "EventOptions",
    "Excludes",
    "Membership",
    "MinimumKv",
    "MinimumKw",
    "MinimumVoltage",
    "NewCustomersPerYear",
    "NoReturn",
    "ProgramCap",
    "ResponseTimes",
    "Rule",
    "Schedules",
    "TermsChangeOn",
    "TimeAway",
]
