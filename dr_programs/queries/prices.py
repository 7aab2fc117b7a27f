"""Market prices by the hour."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from dr_programs.calendars.periods import HOUR, Period, ceiling, floor
from dr_programs.models import MarketPrice
from dr_programs.models.counters import in_effect

Intervals = dict[tuple[datetime, int], Decimal]


def interval_prices(node_id: int, market: str, period: Period, edition: int | None = None) -> Intervals:
    """The price of each interval, by its start and minutes. An hour keeps only the length that it last came in."""
    rows = MarketPrice.objects.filter(
        in_effect("batch", edition),
        node_id=node_id,
        market=market,
        starts_at__gte=floor(period.start, HOUR),
        starts_at__lt=ceiling(period.end, HOUR),
    )
    prices: Intervals = {}
    latest_length: dict[datetime, int] = {}
    for start, minutes, price in rows.order_by("batch__applied", "id").values_list(
        "starts_at", "minutes", "price_per_mwh"
    ):
        prices[start, minutes] = price
        latest_length[floor(start, HOUR)] = minutes
    return {key: price for key, price in prices.items() if key[1] == latest_length[floor(key[0], HOUR)]}


def hourly_prices(
    node_id: int | None, market: str, period: Period, edition: int | None = None
) -> dict[datetime, Fraction]:
    """$/MWh. Shorter intervals are averaged; an hour that lacks any of them has no price."""
    if node_id is None:
        return {}
    parts: dict[datetime, list[tuple[int, Decimal]]] = defaultdict(list)
    for (start, minutes), price in interval_prices(node_id, market, period, edition).items():
        parts[floor(start, HOUR)].append((minutes, price))
    return {
        hour: sum(Fraction(price) for _, price in found) / Fraction(len(found))
        for hour, found in parts.items()
        if sum(minutes for minutes, _ in found) == 60
    }
