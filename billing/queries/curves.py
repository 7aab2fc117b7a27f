"""Stored load, ready to draw."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from billing.curves import Curve
from billing.queries.links import Link, load_links
from billing.queries.readings import stored_readings
from billing.readers.series import Channel
from dr_programs.calendars.periods import Period
from dr_programs.models import Contract


def load_curve(
    multipliers: Mapping[int, float], period: Period, edition: int | None = None, channel: str = Channel.KWH
) -> Curve:
    """Of these meters, by id, each times its multiplier."""
    links = [Link(meter_id, "", Decimal(multiplier)) for meter_id, multiplier in multipliers.items()]
    return links_curve(links, period, edition, channel)


def links_curve(links: Sequence[Link], period: Period, edition: int | None = None, channel: str = Channel.KWH) -> Curve:
    """Of these meters, each times its multiplier and only while it counts."""
    readings = stored_readings([link.meter_id for link in links], channel, period, edition)
    return Curve.of(
        [(float(link.multiplier), readings[link.meter_id].half_hours().only_during(link.period)) for link in links],
        period,
    )


def contract_curve(contract: Contract, period: Period) -> Curve:
    return links_curve(load_links(contract, period), period)
