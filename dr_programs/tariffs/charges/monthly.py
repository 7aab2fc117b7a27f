"""Charges and credits for a billing period."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from dr_programs.calendars.seasons import Seasons
from dr_programs.calendars.windows import ALL_MONTHS, Months, Window, months_text
from dr_programs.figures import count, dollars, kw, listed, number, percent, rate
from dr_programs.spec import Amount, Code, Count, Spec
from dr_programs.tariffs.charges.base import ByVoltage, Charge, Components, LookBack, Title, rate_text
from dr_programs.tariffs.terms import Terms, Voltage


class FixedCharge(Charge):
    mechanism: Literal["fixed_charge"]
    code: Code
    title: Title
    dollars: Amount

    def describe(self) -> str:
        return f"{self.title}: {dollars(self.dollars)} a month"


class BillingDemand(Spec):
    """How billing demand is worked out when the billing system does not supply it."""

    contract_share: Amount
    ratchet_share: Amount
    ratchet_months: LookBack
    minimum_kw: Amount
    is_estimate: StrictBool = False
    leave_out_replacement: StrictBool = False
    add_meter_peaks: StrictBool = False
    time_of_day: Window | None = None

    def describe(self) -> str:
        peak = "the sum of each meter's highest half hour" if self.add_meter_peaks else "the month's highest half hour"
        candidates = {
            peak + " (leaving out those with replacement electricity)" * self.leave_out_replacement: True,
            f"{percent(self.contract_share)} of firm plus interruptible load": self.contract_share,
            f"{percent(self.ratchet_share)} of the highest billing demand of the previous "
            f"{count(self.ratchet_months, 'month')}": self.ratchet_share and self.ratchet_months,
            f"the contract's minimum ({kw(self.minimum_kw)} if it states none)": True,
        }
        greatest = listed(words for words, applies in candidates.items() if applies)
        option = f". The time-of-day option counts only {self.time_of_day.describe()}" if self.time_of_day else ""
        return f"Unless the billing system supplies it, billing demand is the greatest of {greatest}{option}"


class DemandCredit(Charge):
    """A credit on interruptible demand: a flat rate, or the firm demand charge less the interruptible one."""

    needs = ("firm_kw", "interruptible_kw")
    reads = ("minimum_billing_demand_kw", "firm_demand_charge", "time_of_day")
    mechanism: Literal["demand_credit"]
    dollars_per_kw: ByVoltage | None = None
    interruptible_charge: ByVoltage | None = None
    firm_charge: dict[Voltage, Amount] = {}
    billing_demand: BillingDemand

    def describe(self) -> str:
        form = ", of" if self.interruptible_charge is None else ": the firm demand charge, less"
        return (
            f"A monthly credit for each kW of interruptible billing demand{form} {rate_text(self.rates()[0])}. "
            f"{self.billing_demand.describe()}"
        )

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.dollars_per_kw is None) == (self.interruptible_charge is None):
            raise ValueError("give either dollars_per_kw or interruptible_charge")
        return self

    @property
    def look_back(self) -> int:
        return self.billing_demand.ratchet_months

    def rates(self) -> list[ByVoltage]:
        tables = (self.dollars_per_kw, self.interruptible_charge)
        return [table for table in tables if table is not None]

    def firm_rate(self, terms: Terms) -> Fraction | None:
        if terms.firm_demand_charge is not None:
            return Fraction(terms.firm_demand_charge)
        return next((charge for voltage, charge in self.firm_charge.items() if voltage == terms.voltage), None)

    def objections(self, terms: Terms) -> Iterator[str]:
        if unpriced := list(super().objections(terms)):
            yield from unpriced
        elif self.interruptible_charge is not None:
            firm, interruptible = self.firm_rate(terms), terms.at_voltage(self.interruptible_charge)
            if firm is None:
                yield "The tariff gives no firm demand charge at this voltage: enter the one that applies."
            elif firm < interruptible:
                yield f"The firm demand charge must be at least the interruptible charge, {rate(interruptible)}/kW."


class Credit(Spec):
    code: Code
    title: Title
    dollars_per_kw: Amount
    only_with: Literal["edr_credit"] | None = None


class CurtailableLoadCredit(Charge):
    needs = ("firm_kw", "max_curtailable_kw")
    reads = ("edr_credit",)
    mechanism: Literal["curtailable_load_credit"]
    peak_window: Window
    credits: Annotated[tuple[Credit, ...], Field(min_length=1)]

    def describe(self) -> str:
        credits = listed(f"{rate(credit.dollars_per_kw)} ({credit.title})" for credit in self.credits)
        return f"For each kW by which the month's peak in {self.peak_window.describe()} passes firm load: {credits}"


class EnergyRate(Spec):
    code: Code
    title: Title
    cents_per_kwh: Components


class FirstBlock(EnergyRate):
    kwh: Amount


class Band(EnergyRate):
    """Takes the energy in its windows, during its events, that no earlier band took."""

    windows: tuple[Window, ...] = ()
    during: tuple[Code, ...] = ()
    first_block: FirstBlock | None = None
    with_adders: StrictBool = True


class TimeOfUse(Charge):
    mechanism: Literal["time_of_use"]
    adders: Components = {}
    """Cents per kWh added to every band."""
    bands: Annotated[tuple[Band, ...], Field(min_length=1)]

    def describe(self) -> str:
        return f"Every kWh is priced by when it was used: {listed(dict.fromkeys(r.title for r in self.energy_rates))}"

    @field_validator("bands")
    @classmethod
    def _prices_every_hour(cls, bands: tuple[Band, ...]) -> tuple[Band, ...]:
        if bands[-1].windows or bands[-1].during:
            raise ValueError("the last band must have no windows and no `during`, so that every kWh has a rate")
        return bands

    @property
    def energy_rates(self) -> list[EnergyRate]:
        return [rate for band in self.bands for rate in (band, band.first_block) if rate]

    def rates(self) -> list[ByVoltage]:
        return [*self.adders.values(), *(part for rate in self.energy_rates for part in rate.cents_per_kwh.values())]


class MinimumBill(Charge):
    mechanism: Literal["minimum_bill"]
    cents_per_kwh: Amount
    limits_credit: Code

    def describe(self) -> str:
        return f"The credit cannot take the whole bill below {number(self.cents_per_kwh, 4)}¢ a kWh"


class BillProtection(Charge):
    """Once, after the first months, returns what their energy cost above the otherwise applicable schedule."""

    mechanism: Literal["bill_protection"]
    months: LookBack

    def describe(self) -> str:
        return f"After {count(self.months, 'month')}, what their energy cost above the former schedule is returned"

    @property
    def look_back(self) -> int:
        return self.months + 1


class HourlyPricing(Charge):
    mechanism: Literal["hourly_pricing"]
    market: Literal["day_ahead", "real_time"]
    code: Code
    title: Title

    def describe(self) -> str:
        return f"{self.title}: each hour's kWh at its {self.market.replace('_', '-')} price"


class AgreedCredit(Charge):
    """On the guaranteed drop, or on the interruptible load above a firm service level."""

    needs = ("credit_per_kw",)
    reads = ("firm_kw", "interruptible_kw", "guaranteed_drop_kw")
    mechanism: Literal["agreed_credit"]
    months: Months = ALL_MONTHS

    def describe(self) -> str:
        return f"The contract's own credit for each kW of agreed reduction, in {months_text(self.months)}"

    def objections(self, terms: Terms) -> Iterator[str]:
        if (terms.interruptible_kw is None) == (terms.guaranteed_drop_kw is None):
            yield "Give the interruptible load above the firm load, or else a guaranteed drop if the tariff has one."


class BackupPower(Charge):
    """The billing system bills backup power at the firm rate. This takes a share off, or adds one after a failure."""

    mechanism: Literal["backup_power"]
    discount: Amount
    surcharge: Amount

    def describe(self) -> str:
        return (
            f"{percent(self.discount)} off the generation demand charges for backup power taken; in a month with an "
            f"ignored order, {percent(self.surcharge)} on top instead"
        )


class StandbyDemand(Charge):
    """Gives the billing system kW, and no dollars."""

    needs = ("generator_kw",)
    reads = ("standby_option", "market_registered", "waste_heat")
    mechanism: Literal["standby_demand"]
    ratchet_months: LookBack
    increase_feeds_ratchet: StrictBool = False

    @property
    def look_back(self) -> int:
        return self.ratchet_months

    def describe(self) -> str:
        return (
            "Billing demand rises to the peak with generation added back (Option A), to the highest of the previous "
            f"{count(self.ratchet_months, 'month')} (Option B), or by the generator's capacity"
        )

    def objections(self, terms: Terms) -> Iterator[str]:
        if terms.market_registered and terms.standby_option != "b":
            yield "A station that is registered with the market operator must take Option B."


class FailureLimit(Charge):
    """So many failed events in a row, in some months, or in a season, let the utility end the service."""

    mechanism: Literal["failure_limit"]
    failures: Annotated[Count, Field(ge=1)]
    in_a_row: StrictBool = False
    within_months: LookBack = 0
    seasons: Seasons | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if sum(map(bool, (self.in_a_row, self.within_months, self.seasons))) != 1:
            raise ValueError("give one of in_a_row, within_months and seasons")
        return self

    @property
    def look_back(self) -> int:
        return 60 if self.in_a_row else (self.within_months or 12) + 1

    @property
    def span_text(self) -> str:
        if self.seasons:
            return "in one season"
        return "in a row" if self.in_a_row else f"within {count(self.within_months, 'month')}"

    def describe(self) -> str:
        return f"After {count(self.failures, 'failure')} {self.span_text}, the utility may end the service"
