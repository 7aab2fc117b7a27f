"""Fetching the prices of the nodes that have a PJM id. A fetch is one import, of the prices that are new or changed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

import numpy as np
from django.conf import settings

from billing.models import Import
from billing.operations.imports import import_series
from billing.operations.staging import LARGEST_VALUE
from billing.pjm import EASTERN, MARKETS, DataMiner, Price
from billing.readers.series import SCALE, Channel, Series
from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import DAY, FIRST_YEAR, HOUR, Period
from dr_programs.models import PriceNode
from dr_programs.queries.prices import interval_prices
from dr_programs.refusals import Refusal

LOOK_BACK = 45 * DAY
"""PJM restates prices after posting them. This keeps a month in view until well after it is settled."""


@dataclass(frozen=True)
class Fetched:
    hours: int
    """In the days asked for."""
    found: dict[tuple[str, Channel], int]
    """How many of them have a price, by node and market."""
    record: Import | None = None
    """None if nothing was new."""
    warnings: list[str] = field(default_factory=list)


def nodes_to_fetch() -> dict[int, PriceNode]:
    return {node.pjm_id: node for node in PriceNode.objects.exclude(pjm_id=None) if node.pjm_id is not None}


def fetch_prices(
    *,
    first: date | None = None,
    last: date | None = None,
    sleep: Callable[[float], None] | None = None,
    at: datetime,
    by: str,
) -> Fetched:
    """Both days are included, and are PJM's. The last is tomorrow unless given: its day-ahead prices come today."""
    miner = DataMiner(settings.PJM_API_URL, settings.PJM_API_KEY, settings.PJM_REQUESTS_PER_MINUTE, sleep or time.sleep)
    if not (nodes := nodes_to_fetch()):
        raise Refusal("No price node has a PJM id. Give each its pnode_id under Price nodes.")
    today = EASTERN.day_of(at)
    last = min(last or date.max, today + DAY)
    if min(first or last, last).year < FIRST_YEAR:
        raise Refusal(f"There are no prices before {FIRST_YEAR}.")
    if (first := first or min(last, today) - LOOK_BACK) > last:
        raise Refusal(f"The first day, {day_text(first)}, is after the last that can be fetched, {day_text(last)}.")

    period = EASTERN.span(first, last)
    prices: dict[tuple[int, Channel], list[Price]] = {(pjm_id, market): [] for pjm_id in nodes for market in MARKETS}
    for market in MARKETS:
        for price in miner.prices(market, nodes.keys(), period, today):
            prices[price.pnode_id, market].append(price)

    news = [_news(nodes[pjm_id], market, period, found) for (pjm_id, market), found in prices.items()]
    record = None
    if series := [one for one in news if one]:
        name = f"PJM Data Miner, {day_text(first)} to {day_text(last)}"
        record = import_series(series, name=name, at=at, by=by)
    warnings = [
        warning
        for pjm_id, node in nodes.items()
        for warning in _doubts(node, [price for market in MARKETS for price in prices[pjm_id, market]])
    ]
    counts = {(nodes[pjm_id].name, market): len(found) for (pjm_id, market), found in prices.items()}
    if record and record.pk and warnings:
        Import.objects.filter(pk=record.pk).update(warnings=warnings)
    return Fetched(period.length // HOUR, counts, record if record and record.pk else None, warnings)


def _news(node: PriceNode, market: Channel, period: Period, prices: list[Price]) -> Series | None:
    """Without the prices that stand already, or each day's fetch would store the last weeks again."""
    standing = interval_prices(node.pk, market, period)
    values = {price.start: _millionths(price) for price in prices}
    changed = {start: value for start, value in values.items() if standing.get((start, 60)) != Decimal(value) / SCALE}
    if not changed:
        return None
    starts = np.array([int(start.timestamp()) for start in changed], np.int64)
    return Series(node.name, market, 60, starts, np.array([*changed.values()], np.int64), np.zeros(len(starts), bool))


def _millionths(price: Price) -> int:
    if price.per_mwh is None or abs(price.per_mwh) >= LARGEST_VALUE:
        raise Refusal(f"PJM gave {price.per_mwh} as the price for {EASTERN.time_text(price.start)}.")
    return round(price.per_mwh * SCALE)


def _doubts(node: PriceNode, prices: list[Price]) -> Iterator[str]:
    if not prices:
        yield f"PJM has no prices for {node} (id {node.pjm_id}) on these days. Check the id."
    elif (name := prices[-1].pnode_name) and name.casefold() != node.name.removesuffix(f" ({node.pjm_id})").casefold():
        yield f"PJM calls id {node.pjm_id} '{name}', and its prices are stored as {node}'s. Check the id."
