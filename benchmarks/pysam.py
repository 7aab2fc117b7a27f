"""Rider CPP at primary voltage, priced by NREL's PySAM. It shares no code or tariff file with Firmload."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks import loads
from benchmarks.timing import Timing, timed
from benchmarks.utility import CRITICAL_DAYS

_YEAR = 365 * 96
_JULY = 181 * 96
_BUY_ALL_SELL_ALL = 4


def price(meters: Sequence[int]) -> tuple[Timing, list[float]]:
    """The time for each account-month, and each July bill. PySAM prices only whole years, so a run counts as twelve."""
    # Here, so that it adds nothing to the memory of the other processes.
    from PySAM import Utilityrate5

    model = Utilityrate5.new()
    one_period = [[1] * 24] * 12
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": [0] * _YEAR, "degradation": [0]},
            "ElectricityRates": {
                "ur_metering_option": _BUY_ALL_SELL_ALL,
                "ur_monthly_fixed_charge": 37.50,
                # Its schedules know neither holidays nor events, so each interval is given its price.
                "ur_en_ts_buy_rate": 1,
                "ur_ts_buy_rate": _year_of(_dollars_per_kwh()),
                "ur_ec_sched_weekday": one_period,
                "ur_ec_sched_weekend": one_period,
                "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0, 0]],
            },
        }
    )
    timings, bills = [], []
    for meter in meters:
        model.Load.load = _year_of(loads.watt_hours(meter) * 4 / 1000)
        timings.append(timed(model.execute))
        bills.append(model.Outputs.year1_monthly_utility_bill_wo_sys[6])
    whole = Timing(sum(t.wall for t in timings), sum(t.cpu for t in timings), timings[-1].peak_mb)
    return whole.times(1 / 12 / len(meters)), bills


def _year_of(july: NDArray[np.float64]) -> list[float]:
    year: list[float] = np.roll(np.resize(july, _YEAR), _JULY).tolist()
    return year


def _dollars_per_kwh() -> NDArray[np.float64]:
    """The rider's hours are in standard time, so each is an hour later on July's clock."""
    cents = np.full((31, 24), 3.1203)
    for day in range(1, 32):
        if loads.MONTH.replace(day=day).weekday() < 5 and day != 4:
            cents[day - 1, 7:23] = 5.2310
    for critical in CRITICAL_DAYS:
        cents[critical.day - 1, 13:19] = 25.4
    capacity = 1.1625
    return np.repeat((cents + capacity) / 100, 4)
