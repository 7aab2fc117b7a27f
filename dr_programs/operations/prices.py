"""Storing market prices. The caller's transaction and log entry cover the batch."""

from dr_programs.models import MarketPrice, PriceBatch, PriceNode
from dr_programs.queries.prices import Intervals


def add_prices(batch: PriceBatch, node: PriceNode, market: str, prices: Intervals) -> None:
    MarketPrice.objects.bulk_create(
        (
            MarketPrice(batch=batch, node=node, market=market, starts_at=start, minutes=minutes, price_per_mwh=price)
            for (start, minutes), price in prices.items()
        ),
        2000,
    )
