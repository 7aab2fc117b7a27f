"""The demo's programs and customers. All are invented."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

UTILITY = "Alder Valley Power"
UTILITY_ADDRESS = "1 Substation Road, Alder, OH 43000"
NODE = "ALDER"

INTERRUPTIBLE, LOAD_RESPONSE = "Interruptible Power", "Economic Load Response"
BUSINESS_PEAK, HOME_PEAK = "Critical Peak, business", "Critical Peak, homes"
PEAK_LOAD, HOME_CONTROL = "Peak Load Management", "Load Control, homes"

PROGRAMS = {
    INTERRUPTIBLE: ("irp-d-schedule-op", ""),
    LOAD_RESPONSE: ("elr-2015", "wholesale_price = 50"),
    BUSINESS_PEAK: ("te-cpp", ""),
    HOME_PEAK: ("aep-cpp", ""),
    PEAK_LOAD: ("duke-plm", 'winter_hours = "07:00-20:00"'),
    HOME_CONTROL: ("aep-dlc", ""),
}
CLASSES = {BUSINESS_PEAK: "commercial", HOME_PEAK: "residential", HOME_CONTROL: "residential"}
"""The other programs' customers are industrial."""


@dataclass(frozen=True)
class Member:
    account: str
    name: str
    program: str
    usual_kw: float
    terms: dict[str, Any]
    kw_in: dict[str, float] = field(default_factory=dict)
    """Its load in each kind of event."""
    monthly_credit: int = 0
    credited_kw: int | None = None
    devices: dict[str, str] = field(default_factory=dict)
    """The method of each kind."""

    @property
    def meter(self) -> str:
        return f"M-{self.account}"

    def email(self, who: str) -> str:
        return f"{who}@{self.name.split()[0].lower()}.example"


def _plant(firm_kw: int, voltage: str = "primary", **terms: Any) -> dict[str, Any]:
    return {"voltage": voltage, "firm_kw": firm_kw, **terms}


FOUNDRY = Member(
    *("1001", "Birch Foundry", INTERRUPTIBLE, 6200, _plant(1000, interruptible_kw=6000)),
    kw_in={"discretionary": 850, "emergency": 800, "supplemental": 3300},
    monthly_credit=17_100,
    credited_kw=5000,
)
GLASSWORKS = Member(
    *("1002", "Cedar Glassworks", INTERRUPTIBLE, 4800, _plant(1500, interruptible_kw=4000)),
    kw_in={"discretionary": 4200, "emergency": 1300},
    monthly_credit=10_944,
    credited_kw=3200,
)
PAPER_MILL = Member(
    *("1003", "Dogwood Paper Mill", INTERRUPTIBLE, 9000, _plant(2000, "transmission", interruptible_kw=8000)),
    kw_in={"discretionary": 2900, "emergency": 2700},
    monthly_credit=25_690,
    credited_kw=7000,
)
MEMBERS = [
    FOUNDRY,
    GLASSWORKS,
    PAPER_MILL,
    Member(
        *(
            "2001",
            "Elm Cement",
            LOAD_RESPONSE,
            7500,
            _plant(1200, "subtransmission", max_curtailable_kw=6000, edr_credit=True),
        ),
        kw_in={"ebt": 1000, "emergency": 900},
        monthly_credit=60_000,
    ),
    Member(
        *("2002", "Fir Cold Storage", LOAD_RESPONSE, 3200, _plant(800, max_curtailable_kw=2500)),
        kw_in={"emergency": 700},
        monthly_credit=12_000,
    ),
    Member(
        *("2003", "Gum Tree Forge", LOAD_RESPONSE, 4100, _plant(1000, max_curtailable_kw=3000)),
        kw_in={"ebt": 950, "emergency": 1300},
        monthly_credit=15_000,
    ),
    Member("3001", "Hazel Bakery", BUSINESS_PEAK, 240, {"voltage": "secondary"}, {"critical_peak": 110}),
    Member("4001", "Ivy Lane House", HOME_PEAK, 2.4, {}, {"critical_peak": 0.7}),
    Member("4002", "Juniper Court House", HOME_PEAK, 1.8, {}),
    Member(
        *("5001", "Kapok Plastics", PEAK_LOAD, 2600),
        {"guaranteed_drop_kw": 1000, "credit_per_kw": 3, "credit_per_kwh": Decimal("0.10")},
        kw_in={"peak": 1620, "emergency": 1400},
    ),
    Member(
        "6001",
        "Maple Row House",
        HOME_CONTROL,
        2.1,
        {"schedule": "R-R"},
        devices={"cooling_unit": "setback", "water_heater": ""},
    ),
]

STUDY = Member("1900", "Larch Steel, 2018 study", INTERRUPTIBLE, 0, _plant(3000, interruptible_kw=8000))
"""A contract for 2018 alone, with no readings: a place to try the import of a year's file."""
STUDY_METER, STUDY_MULTIPLIER = "STEEL", 20
