"""The appliances that a load-control program switches."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum


class DeviceKind(StrEnum):
    COOLING_UNIT = "cooling_unit"
    WATER_HEATER = "water_heater"
    HOT_TUB = "hot_tub"
    POOL_PUMP = "pool_pump"

    @property
    def noun(self) -> str:
        return self.replace("_", " ")


@dataclass(frozen=True)
class Installation:
    """One device, from its first day under control through its last."""

    serial: str
    kind: DeviceKind
    first: date
    last: date
