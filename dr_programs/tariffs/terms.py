"""A contract's terms, as rules and charges read them."""

import re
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


Capacity = Literal["firm_kw", "interruptible_kw", "max_curtailable_kw", "curtailable_kw", "generator_kw"]

TERM_NAMES = {
    "voltage": "voltage",
    "firm_kw": "firm load",
    "interruptible_kw": "interruptible load",
    "max_curtailable_kw": "maximum curtailable load",
    "typical_kw": "typical on-peak demand",
    "guaranteed_drop_kw": "guaranteed drop",
    "curtailable_kw": "typical demand less firm load",
    "generator_kw": "generator capacity",
    "service_kv": "service voltage in kV",
    "schedule": "rate schedule",
    "credit_per_kw": "credit per kW-month",
    "credit_per_kwh": "credit per kWh",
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
    typical_kw: Decimal | None = None
    kva_billed: bool = False
    guaranteed_drop_kw: Decimal | None = None
    credit_per_kw: Decimal | None = None
    credit_per_kwh: Decimal | None = None
    baseline: str = ""
    agreed_profile: str = ""
    schedule: str = ""
    service_kv: Decimal | None = None
    generator_kw: Decimal | None = None
    standby_option: str = ""
    market_registered: bool = False
    waste_heat: bool = False

    @property
    def curtailable_kw(self) -> Decimal | None:
        return None if self.typical_kw is None or self.firm_kw is None else self.typical_kw - self.firm_kw

    def has(self, name: str) -> bool:
        return getattr(self, name) not in (None, "")

    def kw(self, name: Capacity) -> Fraction:
        return Fraction(getattr(self, name))

    def at_voltage(self, table: dict[Voltage, T] | T) -> T:
        return table[Voltage(self.voltage)] if isinstance(table, dict) else table


def hourly_profile(text: str) -> list[Fraction]:
    """An agreed baseline: kW for each clock hour from midnight."""
    words = text.split()
    if len(words) != 24 or not all(re.fullmatch(r"\d{1,8}(\.\d{1,6})?", word, re.ASCII) for word in words):
        raise ValueError("Give 24 figures in kW, one for each hour from midnight, with only spaces between them.")
    return [Fraction(word) for word in words]
