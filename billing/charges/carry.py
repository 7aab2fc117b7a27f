"""What a settled month hands on to later ones, for their ratchets, refunds and clawbacks."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from pydantic import AwareDatetime, BaseModel, Field


class Carry(BaseModel):
    billing_demand_kw: Fraction | None = None
    credited_kw: Fraction = Fraction(0)
    credit: Fraction = Fraction(0)
    """Dollars received, net of what the same month forfeited or withheld."""
    failures: list[AwareDatetime] = Field(default_factory=list)
    """The starts of the events that the customer failed."""
    refunded_kw: dict[date, Fraction] = Field(default_factory=dict)
    clawed_back: dict[date, Fraction] = Field(default_factory=dict)
    """These two are what this month took back from earlier ones, by their month."""


@dataclass(frozen=True)
class Unsettled:
    is_held: bool
    """False for a month that nobody has tried to settle."""
