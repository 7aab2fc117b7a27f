"""Readings that a person supplies: estimates for a gap, or a corrected value. Each is a reversible import."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from billing.estimates import LIKE_DAYS_WITHIN, from_like_days, interpolated
from billing.models import Import
from billing.operations.imports import import_series
from billing.operations.staging import LARGEST_VALUE
from billing.queries.meters import calendar_of, events_of_meters
from billing.queries.readings import stored_readings
from billing.readers.series import SCALE, Channel, Series, Unreadable
from billing.readings import Layer, runs_of
from dr_programs.calendars.periods import DAY, HOUR, Period, floor
from dr_programs.figures import listed
from dr_programs.models import Meter
from dr_programs.refusals import Refusal

Method = Literal["interpolation", "like_days"]


def estimate_gap(
    meter: Meter, *, channel: Channel, period: Period, method: Method, reason: str, at: datetime, by: str
) -> Import:
    """Fills the intervals of the period that have no reading, and marks them as estimates."""
    if method not in get_args(Method):
        raise Refusal(f"Estimate by {listed(get_args(Method), 'or')}.")
    if period.length > LIKE_DAYS_WITHIN or period.end > at:
        raise Refusal(f"Estimate at most {LIKE_DAYS_WITHIN.days} days at once, and only time that has passed.")
    calendar, around = (
        calendar_of(meter),
        Period(period.start - LIKE_DAYS_WITHIN - DAY, period.end + LIKE_DAYS_WITHIN + DAY),
    )
    readings = stored_readings([meter.pk], channel, around)[meter.pk]
    if not (layer := readings.commonest()):
        raise Refusal("The meter has no readings near the gap to estimate from.")
    anything = Layer(layer.minutes, layer.days, layer.values, np.ones_like(layer.quality))
    empty = layer.starts(readings.changes(anything)[0])
    has_ended = empty + layer.minutes * 60 <= at.timestamp()
    wanted = empty[(empty >= period.start.timestamp()) & (empty < period.end.timestamp()) & has_ended]
    if not len(wanted):
        raise Refusal("No reading is missing in that period.")

    event_days = {day for event in events_of_meters([meter.pk], around) for day in calendar.days(event.period)}
    values = (
        interpolated(layer, wanted)
        if method == "interpolation"
        else from_like_days(layer, wanted, calendar, event_days)
    )
    filled = listed(map(calendar.period_text, runs_of(wanted, layer.minutes)), at_most=2)
    name = f"An estimate by {method.replace('_', ' ')} for {meter.number}, {filled}"
    return _store(_series(meter, channel, layer.minutes, wanted, values, estimated=True), name, reason, at=at, by=by)


def correct_reading(
    meter: Meter, *, channel: Channel, start: datetime, value: Decimal, reason: str, at: datetime, by: str
) -> Import:
    """Replaces one interval's kWh or kVArh, as the meter gives it before any multiplier."""
    if not value.is_finite() or abs(value) >= LARGEST_VALUE:
        raise Refusal(f"A reading must be a number below {LARGEST_VALUE:,}.")
    if start > at:
        raise Refusal("That interval has not begun.")
    readings = stored_readings([meter.pk], channel, Period.of(floor(start, HOUR), HOUR))[meter.pk]
    # A value of another length would replace all that its hour has.
    layer = readings.in_hour_of(start) or readings.commonest()
    if not layer or start.timestamp() % (layer.minutes * 60):
        raise Refusal("No interval of this meter starts then.")
    name = f"A correction for {meter.number}, {calendar_of(meter).time_text(start)}"
    series = _series(
        meter, channel, layer.minutes, np.array([int(start.timestamp())]), [round(value * SCALE)], estimated=False
    )
    record = _store(series, name, reason, at=at, by=by)
    if record.status == Import.Status.UNCHANGED:
        raise Refusal("The reading already has that value.")
    return record


def _series(
    meter: Meter, channel: Channel, minutes: int, starts: NDArray[np.int64], values: Sequence[int], *, estimated: bool
) -> Series:
    return Series(meter.number, channel, minutes, starts, np.array(values, np.int64), np.full(len(starts), estimated))


def _store(series: Series, name: str, reason: str, *, at: datetime, by: str) -> Import:
    if not reason.strip():
        raise Refusal("Give the reason. It is kept with the readings.")
    try:
        return import_series([series], name=name, reason=reason.strip(), at=at, by=by)
    except Unreadable as error:
        raise Refusal(str(error)) from None
