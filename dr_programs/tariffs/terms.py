"""A contract's terms, as rules and charges read them."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import Literal, TypeVar

T = TypeVar("T")


class Voltage(StrEnum):
    """In rising order."""

    SECONDARY = "secondary"
    PRIMARY = "primary"
    SUBTRANSMISSION = "subtransmission"
    TRANSMISSION = "transmission"


Capacity = Literal["firm_kw", "interruptible_kw", "max_curtailable_kw"]

TERM_NAMES = {
    "voltage": "voltage",
    "firm_kw": "firm load",
    "interruptible_kw": "interruptible load",
    "max_curtailable_kw": "maximum curtailable load",
}


@dataclass(frozen=True)
class Terms:
    """Which of these a contract must have depends on its tariff; eligibility sees that it has them."""

    voltage: str = ""
    firm_kw: Decimal | None = None
    interruptible_kw: Decimal | None = None
    max_curtailable_kw: Decimal | None = None
    edr_credit: bool = False
    response_minutes: int | None = None
    firm_demand_charge: Decimal | None = None
    minimum_billing_demand_kw: Decimal | None = None
    time_of_day: bool = False
    economic_development: bool = False

    def has(self, name: str) -> bool:
        return getattr(self, name) not in (None, "")

    def kw(self, name: Capacity) -> Fraction:
        return Fraction(getattr(self, name))

    def at_voltage(self, table: dict[Voltage, T] | T) -> T:
        return table[Voltage(self.voltage)] if isinstance(table, dict) else table
