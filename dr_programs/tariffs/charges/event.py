"""Charges and credits for one event."""

from datetime import timedelta
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import Field, StrictBool, field_validator

from dr_programs.calendars.periods import MINUTE
from dr_programs.calendars.windows import Months, months_text
from dr_programs.figures import count, kw, number, percent
from dr_programs.spec import Amount, Clause, Code, Count, Spec
from dr_programs.tariffs.charges.base import ByVoltage, Charge, Check, Components, LookBack


class DesignatedSources(Clause):
    at_most: Annotated[Count, Field(le=20)]
    change_months: LookBack
    notice_minutes: Count
    interrupt_minutes: Count


class ReplacementElectricity(Charge):
    """Load above firm in a discretionary event is either bought in advance or penalised."""

    needs = ("firm_kw",)
    mechanism: Literal["replacement_electricity"]
    price_notice_minutes: Count
    nomination_notice_minutes: Count
    nomination_step_kw: Annotated[Count, Field(ge=1)]
    unused_cents_per_kwh: Amount
    penalty_multiple: Amount
    penalty_clause: str
    above_nomination: Literal["penalty", "cost"] = "penalty"
    sources: DesignatedSources | None = None

    def describe(self) -> str:
        return (
            f"Load above firm load is bought {count(self.nomination_notice_minutes, 'minute')} ahead, in steps of "
            f"{kw(self.nomination_step_kw)}, or pays {number(self.penalty_multiple)} × the offered price"
        )


class DiscountRefund(Charge):
    needs = ("firm_kw",)
    is_penalty = True
    mechanism: Literal["discount_refund"]
    months: LookBack
    each_kw_once: StrictBool = True
    repeat_failure_days: Annotated[Count, Field(le=1830)]

    def describe(self) -> str:
        return f"A failure refunds the credits of the preceding {count(self.months, 'month')} on the kW not interrupted"

    @property
    def look_back(self) -> int:
        return max(self.months, self.repeat_failure_days // 28 + 1)


class SupplementalCredit(Charge):
    mechanism: Literal["supplemental_credit"]
    base_half_hours: Annotated[Count, Field(ge=1, le=48)]
    shortfall_multiple: Amount
    paid_by_check: Check | None = None

    @property
    def is_quoted(self) -> bool:
        return True

    def describe(self) -> str:
        return (
            "Load dropped below the base earns the offered price; load promised and not dropped pays "
            f"{number(self.shortfall_multiple)} × that price"
        )


class MarketCharge(Charge):
    """Energy above firm load at a market price, grossed up for losses and tax."""

    needs = ("firm_kw",)
    is_penalty = True
    loss_factor: ByVoltage
    tax_rate: Amount

    @field_validator("tax_rate")
    @classmethod
    def _is_a_share(cls, tax_rate: Fraction) -> Fraction:
        if tax_rate >= 1:
            raise ValueError("write the tax rate as a share below 1: 0.0026 for 0.26%")
        return tax_rate

    def rates(self) -> list[ByVoltage]:
        return [self.loss_factor]


class FirmLoadPenalty(MarketCharge):
    """Passing firm load costs the excess energy and this month's credit; passing it by more, past credits too."""

    mechanism: Literal["firm_load_penalty"]
    price_multiple: Amount
    negative_price_is_zero: StrictBool = True
    forfeits: Code
    forfeits_all_credits: StrictBool = False
    clawback_above: Amount
    clawback_months: LookBack
    at_least_market_penalty: StrictBool = False
    penalty_clause: str

    def describe(self) -> str:
        return (
            f"Load above firm load pays {number(self.price_multiple)} × the real-time price and forfeits the month's "
            f"credit; above {percent(self.clawback_above)} of it, also those of "
            f"{count(self.clawback_months, 'earlier month')}"
        )

    @property
    def look_back(self) -> int:
        return self.clawback_months


class BuyThrough(MarketCharge):
    mechanism: Literal["buy_through"]
    summer_months: Months
    summer_cents_per_kwh: Components
    winter_cents_per_kwh: Components
    leave_out_emergencies: StrictBool = True

    def describe(self) -> str:
        return (
            "Energy above firm load pays the day-ahead price with losses and tax, less the generation charges already "
            f"paid (at summer rates in {months_text(self.summer_months)})"
        )

    def rates(self) -> list[ByVoltage]:
        return [*super().rates(), *self.summer_cents_per_kwh.values(), *self.winter_cents_per_kwh.values()]


class LevelCharge(Charge):
    """Measures load against the customer's level: its firm load, or a baseline less its guaranteed drop."""

    interval_minutes: Literal[15, 30] = 30

    @property
    def step(self) -> timedelta:
        return self.interval_minutes * MINUTE


class Compliance(LevelCharge):
    """No dollars: it says whether the customer failed, for findings and `failure_limit`."""

    is_penalty = True
    mechanism: Literal["compliance"]
    on_failure: Literal["may_review", "may_discontinue"] | None = None

    def describe(self) -> str:
        return f"The customer fails if any {self.interval_minutes} minutes are above its level"


class QuotedBuyThrough(LevelCharge):
    is_penalty = True
    mechanism: Literal["quoted_buy_through"]
    markup: Amount = Fraction(0)
    """The call gives the utility's cost, and customers are quoted this share more."""
    passes_on_market_penalty: StrictBool = False

    @property
    def is_quoted(self) -> bool:
        return True

    def describe(self) -> str:
        markup = f", which is the utility's cost plus {percent(self.markup)}" if self.markup else ""
        penalty = ", and the market operator's penalty" if self.passes_on_market_penalty else ""
        return f"Energy above the customer's level pays the quote{markup}{penalty}"


class BaselineCredit(LevelCharge):
    needs = ("credit_per_kwh",)
    uses_baseline = True
    mechanism: Literal["baseline_credit"]

    def describe(self) -> str:
        return "Energy below the baseline earns the contract's own credit per kWh"


class MarketRate(Spec):
    """For each hour, the greatest of a share of the real-time price, the contract's minimum price and a floor."""

    real_time_share: Amount
    at_least_cents: Amount

    def describe(self) -> str:
        return (
            f"the greatest of {percent(self.real_time_share)} of the real-time price, the contract's minimum price "
            f"and {number(self.at_least_cents)}¢"
        )


class CurtailedEnergy(Charge):
    needs = ("firm_kw", "typical_kw")
    reads = ("kva_billed",)
    rate: MarketRate | None = None
    """Without one, the price quoted in the notice."""
    paid_by_check: Check | None = None

    @property
    def is_quoted(self) -> bool:
        return self.rate is None

    @property
    def rate_text(self) -> str:
        return self.rate.describe() if self.rate else "the quoted price"


class CurtailmentCredit(CurtailedEnergy):
    mechanism: Literal["curtailment_credit"]
    measure: Literal["highest", "each"]
    """Typical demand is compared with the event's highest half hour, or with each."""
    minimum_hours: Amount = Fraction(0)

    def describe(self) -> str:
        which = "the highest half hour" if self.measure == "highest" else "each half hour"
        least = f", for at least {count(self.minimum_hours, 'hour')}" if self.minimum_hours else ""
        return f"Typical demand less {which} earns {self.rate_text}{least}"


class NoncomplianceCharge(CurtailedEnergy):
    is_penalty = True
    mechanism: Literal["noncompliance_charge"]
    times_event_hours: StrictBool

    def describe(self) -> str:
        length = "the event's hours" if self.times_event_hours else "one hour"
        return f"In each hour, the highest half hour above firm load, for {length}, pays {self.rate_text}"
