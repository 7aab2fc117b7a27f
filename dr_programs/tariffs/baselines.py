"""How a tariff estimates what a customer would have used. `billing.baselines` does the sums."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dr_programs.figures import count
from dr_programs.spec import Count, Spec

_Days = Annotated[Count, Field(ge=1, le=30)]
_Hours = Annotated[Count, Field(le=12)]


class Method(Spec):
    """The mean of the highest X of the last Y like days, with an optional additive same-day adjustment."""

    weekdays_highest: _Days = 4
    weekdays_of: _Days = 5
    weekend_highest: _Days = 2
    weekend_of: _Days = 3
    within_days: Annotated[Count, Field(ge=1, le=120)] = 45
    adjustment_hours: _Hours = 3
    """0 for no adjustment."""
    adjustment_gap_hours: _Hours = 1
    """Between the end of those hours and the event's start."""

    @model_validator(mode="after")
    def _chooses_from_enough(self) -> Self:
        if self.weekdays_highest > self.weekdays_of or self.weekend_highest > self.weekend_of:
            raise ValueError("it cannot choose more of the highest days than it looks at")
        return self

    def describe(self) -> str:
        adjustment = (
            f"adjusted on the {count(self.adjustment_hours, 'hour')} ending "
            f"{count(self.adjustment_gap_hours, 'hour')} before the start"
        )
        return (
            f"The highest {self.weekdays_highest} of {self.weekdays_of} weekdays or {self.weekend_highest} of "
            f"{self.weekend_of} weekend days within {self.within_days} days, "
            f"{adjustment if self.adjustment_hours else 'unadjusted'}"
        )
