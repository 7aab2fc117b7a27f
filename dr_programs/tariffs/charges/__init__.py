"""The charge mechanisms that a tariff file can name, with their parameters. `billing.charges` does the sums."""

from typing import Annotated

from pydantic import Field

from dr_programs.tariffs.charges.base import Charge, Check, Title
from dr_programs.tariffs.charges.control import DeviceCredit, MinimumCharge
from dr_programs.tariffs.charges.event import (
    BaselineCredit,
    BuyThrough,
    Compliance,
    CurtailedEnergy,
    CurtailmentCredit,
    DesignatedSources,
    DiscountRefund,
    FirmLoadPenalty,
    LevelCharge,
    MarketCharge,
    NoncomplianceCharge,
    QuotedBuyThrough,
    ReplacementElectricity,
    SupplementalCredit,
)
from dr_programs.tariffs.charges.monthly import (
    AgreedCredit,
    BackupPower,
    Band,
    BillingDemand,
    BillProtection,
    Credit,
    CurtailableLoadCredit,
    DemandCredit,
    EnergyRate,
    FailureLimit,
    FixedCharge,
    HourlyPricing,
    MinimumBill,
    StandbyDemand,
    TimeOfUse,
)

MonthlyCharge = Annotated[
    FixedCharge
    | DemandCredit
    | CurtailableLoadCredit
    | AgreedCredit
    | TimeOfUse
    | HourlyPricing
    | DeviceCredit
    | BackupPower
    | StandbyDemand
    | MinimumBill
    | MinimumCharge
    | BillProtection
    | FailureLimit,
    Field(discriminator="mechanism"),
]
EventCharge = Annotated[
    ReplacementElectricity
    | DiscountRefund
    | SupplementalCredit
    | FirmLoadPenalty
    | BuyThrough
    | Compliance
    | QuotedBuyThrough
    | BaselineCredit
    | CurtailmentCredit
    | NoncomplianceCharge,
    Field(discriminator="mechanism"),
]

__all__ = [
    "AgreedCredit",
    "BackupPower",
    "Band",
    "BaselineCredit",
    "BillProtection",
    "BillingDemand",
    "BuyThrough",
    "Charge",
    "Check",
    "Compliance",
    "Credit",
    "CurtailableLoadCredit",
    "CurtailedEnergy",
    "CurtailmentCredit",
    "DemandCredit",
    "DesignatedSources",
    "DeviceCredit",
    "DiscountRefund",
    "EnergyRate",
    "EventCharge",
    "FailureLimit",
    "FirmLoadPenalty",
    "FixedCharge",
    "HourlyPricing",
    "LevelCharge",
    "MarketCharge",
    "MinimumBill",
    "MinimumCharge",
    "MonthlyCharge",
    "NoncomplianceCharge",
    "QuotedBuyThrough",
    "ReplacementElectricity",
    "StandbyDemand",
    "SupplementalCredit",
    "TimeOfUse",
    "Title",
]
