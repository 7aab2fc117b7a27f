"""What a reader is told, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

SCALE = 1_000_000
"""Values are whole millionths of a kWh, a kVArh or a $/MWh."""

UNITS = ("wh", "kwh", "mwh", "w", "kw", "mw")

Option = Literal["timezone", "stamps", "unit", "date_order", "columns"]


class Channel(StrEnum):
    KWH = "kwh"
    KWH_RECEIVED = "kwh_received"
    KVARH = "kvarh"
    KVARH_LEADING = "kvarh_leading"
    DAY_AHEAD = "day_ahead"
    REAL_TIME = "real_time"

    @property
    def is_price(self) -> bool:
        return self in (Channel.DAY_AHEAD, Channel.REAL_TIME)

    @property
    def unit(self) -> str:
        return "$/MWh" if self.is_price else "kVArh" if self.startswith("kvarh") else "kWh"


ROLES = ("time", "meter", *(channel.value for channel in Channel), "quality", "ignore")
"""What a person can say that a column holds. In a table of prices, `meter` is the node."""


@dataclass(frozen=True)
class ReadOptions:
    """What a person can tell the reader about a file. None leaves it to the file."""

    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    unit: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    columns: Mapping[str, str] | None = None
    """Roles, by a column's heading or its number from 1. The other columns are left to the file."""


@dataclass(frozen=True, eq=False)
class Series:
    """One channel of one meter or price node. An interval with no value is left out."""

    name: str
    """The meter's number or the node's name; empty if the file gives none."""
    channel: Channel
    minutes: int
    """The length of every interval; it divides 60."""
    starts: NDArray[np.int64]
    """Unix seconds, ascending, each a multiple of the interval's length. Never empty."""
    values: NDArray[np.int64]
    estimated: NDArray[np.bool_]
    """True where the file marks the value as estimated."""


@dataclass(frozen=True)
class Outline:
    """The top of one table, from which a person can choose its columns."""

    headings: tuple[str, ...]
    samples: tuple[list[str], ...]
    """The first cells of each column."""
    roles: dict[int, str]
    """By position, the columns that are used; `intervals` are those of a row for each day. Empty if none could be."""
    titles: tuple[str, ...]
    """The unit, zone and end of the interval that the rows above it state."""


@dataclass(frozen=True)
class Contents:
    series: list[Series]
    warnings: list[str]
    layout: list[str]
    """How the file was read, a short sentence for each decision."""
    outlines: list[Outline] = field(default_factory=list)


class Unreadable(Exception):
    """The file cannot be read without guessing. `option` is the one that would settle it, if any would."""

    def __init__(self, message: str, *, option: Option | None = None, suggestion: str = "") -> None:
        super().__init__(message)
        self.option = option
        self.suggestion = suggestion
        """A value of the option that the file points to, for a person to accept."""
        self.outlines: list[Outline] = []
        """The tables that were found before the refusal."""
