"""What a settled month hands on to later ones, for their ratchets, refunds and clawbacks."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from pydantic import AwareDatetime, BaseModel, Field

from dr_programs.figures import rounded


class Carry(BaseModel):
    billing_demand_kw: Fraction | None = None
    credited_kw: Fraction = Fraction(0)
    credit: Fraction = Fraction(0)
    """Dollars received, net of what the same month forfeited or withheld."""
    energy_charges: Fraction | None = None
    failures: list[AwareDatetime] = Field(default_factory=list)
    """The starts of the events that the customer failed."""
    complied_at: AwareDatetime | None = None
    """The start of the last one that it kept, which ends a run of failures."""
    refunded_kw: dict[date, Fraction] = Field(default_factory=dict)
    clawed_back: dict[date, Fraction] = Field(default_factory=dict)
    """These two are what this month took back from earlier ones, by their month."""

    def as_billed(self) -> "Carry":
        """With kW to the six decimals that opening history has, so that an audit bundle can hold all of it."""

        if not (self.billing_demand_kw or self.credited_kw or self.refunded_kw):
            return self

        def kw(value: Fraction) -> Fraction:
            return Fraction(rounded(value, 6))

        return self.model_copy(
            update={
                "billing_demand_kw": self.billing_demand_kw and kw(self.billing_demand_kw),
                "credited_kw": self.credited_kw and kw(self.credited_kw),
                "refunded_kw": {month: kw(refunded) for month, refunded in self.refunded_kw.items()},
            }
        )


@dataclass(frozen=True)
class Unsettled:
    is_held: bool
    """False for a month that nobody has tried to settle."""
