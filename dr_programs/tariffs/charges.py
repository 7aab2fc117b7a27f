"""The charge mechanisms that a tariff file can name, with their parameters. `billing.charges` does the sums."""

from abc import abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, field_validator, model_validator

from dr_programs.calendars.windows import Months, Window, months_text
from dr_programs.figures import count, dollars, kw, listed, number, percent, rate
from dr_programs.spec import Amount, Clause, Code, Count, Spec
from dr_programs.tariffs.terms import Terms, Voltage

ByVoltage = Annotated[
    Annotated[Amount, Tag("one figure")] | Annotated[dict[Voltage, Amount], Tag("by voltage")],
    Discriminator(lambda value: "by voltage" if isinstance(value, dict) else "one figure"),
]
Components = dict[Code, ByVoltage]
"""The named parts of a rate, such as capacity and energy, which are added."""
Title = Annotated[str, Field(min_length=1, max_length=100)]
LookBack = Annotated[Count, Field(le=60)]


def rate_text(table: ByVoltage) -> str:
    if isinstance(table, dict):
        return listed((f"{rate(each)} at {voltage} voltage" for voltage, each in table.items()), "or")
    return rate(table)


class Check(Spec):
    """The net of a calendar month is paid by check, and not on the bill."""

    within_days: Annotated[Count, Field(le=366)]
    ledger_account: Annotated[str, Field(max_length=40)] = ""


class Charge(Clause):
    mechanism: Any
    needs: ClassVar[tuple[str, ...]] = ()
    """The terms that a contract must have."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The terms that it may have."""
    is_penalty: ClassVar[bool] = False
    """A customer that is excused from the event is spared the whole of it."""

    @abstractmethod
    def describe(self) -> str:
        """The charge in plain words."""

    @property
    def look_back(self) -> int:
        """How many earlier months it may need."""
        return 0

    def rates(self) -> list[ByVoltage]:
        return []

    def objections(self, terms: Terms) -> Iterator[str]:
        """Why this charge could not be worked out under these terms."""
        for table in self.rates():
            if isinstance(table, dict) and terms.voltage not in table:
                yield f"The tariff has rates only for {listed(table)} voltage."

    @property
    def required_terms(self) -> tuple[str, ...]:
        return self.needs + ("voltage",) * any(isinstance(table, dict) for table in self.rates())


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
        if self.interruptible_charge is None:
            return f"A monthly credit for each kW of interruptible billing demand, of {rate_text(self.rates()[0])}"
        return (
            "A monthly credit for each kW of interruptible billing demand: the firm demand charge, less "
            f"{rate_text(self.interruptible_charge)}"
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


MonthlyCharge = Annotated[
    FixedCharge | DemandCredit | CurtailableLoadCredit | TimeOfUse | MinimumBill | BillProtection,
    Field(discriminator="mechanism"),
]
EventCharge = Annotated[
    ReplacementElectricity | DiscountRefund | SupplementalCredit | FirmLoadPenalty | BuyThrough,
    Field(discriminator="mechanism"),
]
