"""Made-up meters: July 2025 in quarter hours, the same on every run."""

from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

MONTH = date(2025, 7, 1)
QUARTERS = 31 * 96
STARTS = int(datetime(2025, 7, 1, 4, tzinfo=UTC).timestamp()) + 900 * np.arange(QUARTERS)
"""From midnight in New York."""

_DAILY_SHAPE = 1 - 0.4 * np.cos((np.arange(QUARTERS) - 12) * 2 * np.pi / 96)


def number_of(meter: int) -> str:
    return f"M{meter:07}"


def watt_hours(meter: int) -> NDArray[np.int64]:
    random = np.random.default_rng(meter)
    load: NDArray[np.float64] = random.uniform(2_000, 60_000) * _DAILY_SHAPE * random.uniform(0.8, 1.2, QUARTERS)
    return load.astype(np.int64)


def write_file(path: Path, meters: int) -> int:
    """As `meter,interval_start,kwh`, one meter after another. Returns the watt-hours in it."""
    moments = pl.from_epoch(pl.Series(STARTS)).dt.replace_time_zone("UTC").dt.convert_time_zone("America/New_York")
    stamps, total = moments.dt.to_string("%Y-%m-%dT%H:%M:%S%:z"), 0
    with path.open("wb") as file:
        for meter in range(meters):
            load = watt_hours(meter)
            rows = pl.DataFrame({"meter": number_of(meter), "interval_start": stamps, "kwh": load / 1000})
            rows.write_csv(file, include_header=meter == 0, float_precision=3)
            total += int(load.sum())
    return total
