"""Credits for letting the utility control appliances."""

import calendar as gregorian
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from dr_programs.calendars.months import add_months
from dr_programs.calendars.windows import ALL_MONTHS, MonthNumber, Months, months_text
from dr_programs.figures import count, dollars, listed
from dr_programs.spec import Amount, Count
from dr_programs.tariffs.charges.base import Charge
from dr_programs.tariffs.devices import DeviceKind

ByOverrides = Annotated[tuple[Amount, ...], Field(min_length=1)]
"""Dollars for a month with no override, with one, and so on. The last figure stands for any more."""


class DeviceCredit(Charge):
    mechanism: Literal["device_credit"]
    device: DeviceKind
    dollars: ByOverrides
    by_schedule: dict[str, ByOverrides] = {}
    months: Months = ALL_MONTHS
    months_later: Annotated[Count, Field(le=12)] = 0
    paid_in_month: MonthNumber | None = None
    """All at once, when this month next comes round."""
    whole_months_only: StrictBool = False

    @model_validator(mode="after")
    def _is_paid_at_one_time(self) -> Self:
        if self.months_later and self.paid_in_month:
            raise ValueError("give months_later or paid_in_month, and not both")
        return self

    @property
    def required_terms(self) -> tuple[str, ...]:
        return ("schedule",) if self.by_schedule else ()

    @property
    def counts_overrides(self) -> bool:
        return any(len(figures) > 1 for figures in (self.dollars, *self.by_schedule.values()))

    @property
    def months_back(self) -> int:
        """How long before its statement a credit can have been earned."""
        return 12 if self.paid_in_month else self.months_later + 1

    def due_in(self, earned_in: date) -> date:
        wait = (self.paid_in_month - earned_in.month) % 12 if self.paid_in_month else self.months_later
        return add_months(earned_in, wait)

    def describe(self) -> str:
        fewer = f" ({listed(map(dollars, self.dollars[1:]), 'then')} with overrides)" if self.dollars[1:] else ""
        later = f", billed {count(self.months_later, 'month')} later" if self.months_later else ""
        when = f", paid in {gregorian.month_name[self.paid_in_month]}" if self.paid_in_month else later
        others = "".join(f"; {listed(map(dollars, each), 'or')} on {name}" for name, each in self.by_schedule.items())
        return (
            f"{dollars(self.dollars[0])}{fewer} a {self.device.noun} for each month of "
            f"{months_text(self.months)}{when}{others}"
        )


class MinimumCharge(Charge):
    mechanism: Literal["minimum_charge"]

    def describe(self) -> str:
        return "Credits cannot take the whole bill below its schedule's minimum charge"
