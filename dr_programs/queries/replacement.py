"""The replacement prices and nominations that stand."""

from datetime import datetime
from decimal import Decimal

from dr_programs.models import Event, Participation


def offered_prices(event: Event) -> dict[datetime, Decimal]:
    """$/kWh, by the start of the hour."""
    return {row.hour: row.price_per_kwh for row in event.replacement_prices.all()}


def nominated_kw(participation: Participation) -> dict[datetime, Decimal]:
    """By the start of the hour. An hour that was withdrawn is left out."""
    latest = {row.hour: row.kw for row in participation.nominations.all()}
    return {hour: kw for hour, kw in latest.items() if kw}
