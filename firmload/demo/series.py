"""The demo's invented readings and prices."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from billing.readers.series import SCALE, Channel, Series
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import HOUR, MINUTE, Period
from dr_programs.models import Event
from firmload.demo.cast import LOAD_RESPONSE, NODE, Member


def readings(member: Member, period: Period, events: Sequence[Event], calendar: Calendar) -> list[Series]:
    moments = period.whole(15 * MINUTE)
    kw = np.array([member.usual_kw * _daily_shape(moment, calendar) for moment in moments])
    for event in events:
        if event.kind in member.kw_in:
            kw[[moment in event.period for moment in moments]] = member.kw_in[event.kind]
    kwh = kw * np.random.default_rng(int(member.account)).uniform(0.95, 1.03, len(kw)) / 4
    reactive = [_series(member.meter, Channel.KVARH, 15, moments, kwh * 0.2)] if member.program == LOAD_RESPONSE else []
    return [_series(member.meter, Channel.KWH, 15, moments, kwh), *reactive]


def prices(period: Period, calendar: Calendar, market: Channel) -> Series:
    """Dear on every late afternoon, so that a buy-through can always be tried."""
    hours = period.whole(HOUR)
    shape = np.array([130.0 if 14 <= calendar.local(hour).hour < 19 else 42.0 for hour in hours])
    noise = np.random.default_rng(len(market)).uniform(0.85, 1.25, len(hours))
    return _series(NODE, market, 60, hours, np.round(shape * noise, 2))


def _daily_shape(moment: datetime, calendar: Calendar) -> float:
    local = calendar.local(moment)
    return (1.0 if 7 <= local.hour < 20 else 0.62) * (1.0 if calendar.is_workday(local.date()) else 0.7)


def _series(
    name: str, channel: Channel, minutes: int, moments: Sequence[datetime], values: NDArray[np.float64]
) -> Series:
    starts = np.array([int(moment.timestamp()) for moment in moments], np.int64)
    thousandths = np.round(values * 1000).astype(np.int64)
    return Series(name, channel, minutes, starts, thousandths * (SCALE // 1000), np.zeros(len(starts), np.bool_))
