"""Stored load, ready to draw."""

from collections.abc import Mapping

from billing.curves import Curve
from billing.queries.readings import stored_readings
from billing.readers.series import Channel
from dr_programs.calendars.periods import Period
from dr_programs.models import Contract


def load_curve(
    multipliers: Mapping[int, float], period: Period, edition: int | None = None, channel: str = Channel.KWH
) -> Curve:
    """Of these meters, by id, each times its multiplier."""
    readings = stored_readings(list(multipliers), channel, period, edition)
    return Curve.of(
        [(multiplier, readings[meter_id].half_hours()) for meter_id, multiplier in multipliers.items()], period
    )


def contract_curve(contract: Contract, period: Period) -> Curve:
    return load_curve(
        {link.meter_id: float(link.multiplier) for link in contract.meters.filter(is_generator=False)}, period
    )
