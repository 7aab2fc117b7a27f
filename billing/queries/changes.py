"""What an import's series would change in an edition of the readings and prices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from billing.models import ImportedSeries
from billing.queries.readings import layers, series_in_effect, stored_readings
from billing.readers.series import SCALE, Channel
from billing.readings import Layer, runs_of
from dr_programs.calendars.periods import HOUR, MINUTE, Period, floor, merged
from dr_programs.models import PriceNode
from dr_programs.queries.prices import Intervals, interval_prices

_SERIES_AT_ONCE = 100


@dataclass(frozen=True)
class Change:
    series: ImportedSeries
    new: int
    corrected: int
    periods: list[Period]
    """When the values differ."""
    lost: Sequence[Period] = ()
    """When readings that count would be put out by ones of another length, and not replaced."""
    replaced: Sequence[Period] = ()
    """When values that count would give way to others, or to none."""


def changes(series: Sequence[ImportedSeries], edition: int) -> Iterator[Change]:
    for channel, group in groupby(sorted(series, key=lambda each: each.channel), lambda each: each.channel):
        rows = list(group)
        for start in range(0, len(rows), _SERIES_AT_ONCE):
            batch = rows[start : start + _SERIES_AT_ONCE]
            if Channel(channel).is_price:
                yield from (_price_change(row, edition) for row in batch)
            else:
                yield from _reading_changes(batch, channel, edition)


def _reading_changes(rows: list[ImportedSeries], channel: str, edition: int) -> Iterator[Change]:
    span = Period(min(row.starts_at for row in rows), max(row.ends_at for row in rows))
    stored_series = series_in_effect([row.meter_id for row in rows if row.meter_id], channel, edition)
    overlapping = stored_series.filter(starts_at__lt=span.end, ends_at__gt=span.start)
    with_readings = set(overlapping.values_list("meter_id", flat=True))
    stored = stored_readings(with_readings, channel, span, edition)
    staged = dict(layers({row.pk: row.minutes for row in rows if row.meter_id in with_readings}))
    for row in rows:
        if row.meter_id is None or row.pk not in staged:
            yield Change(row, row.count, 0, [row.period])
            continue
        new, corrected = stored[row.meter_id].changes(layer := staged[row.pk])
        periods = runs_of(layer.starts(new | corrected), row.minutes, bridging_minutes=24 * 60)
        lost = stored[row.meter_id].lost_to(layer)
        replaced = merged([*runs_of(layer.starts(corrected), row.minutes), *lost])
        yield Change(row, int(new.sum()), int(corrected.sum()), merged([*periods, *lost]), lost, replaced)


class Replacement(NamedTuple):
    start: datetime
    old: Decimal
    new: Decimal


def first_replacements(row: ImportedSeries, edition: int, limit: int) -> list[Replacement]:
    """Values that take the place of another for the same interval."""
    if node := Channel(row.channel).is_price and PriceNode.objects.filter(name=row.name).first():
        standing = interval_prices(node.pk, row.channel, row.period, edition)
        prices = (Replacement(key[0], standing.get(key, new), new) for key, new in staged_prices(row).items())
        return [each for each in prices if each.old != each.new][:limit]
    if row.meter_id is None:
        return []
    stored = stored_readings([row.meter_id], row.channel, row.period, edition)[row.meter_id]
    found = stored.replaced_by(dict(layers({row.pk: row.minutes}))[row.pk])[:limit].tolist()
    return [
        Replacement(datetime.fromtimestamp(start, UTC), Decimal(old) / SCALE, Decimal(new) / SCALE)
        for start, old, new in found
    ]


def staged_prices(row: ImportedSeries) -> Intervals:
    layer: Layer = dict(layers({row.pk: row.minutes}))[row.pk]
    pairs = zip(layer.starts(layer.present).tolist(), layer.values[layer.present].tolist(), strict=True)
    return {(datetime.fromtimestamp(start, UTC), row.minutes): Decimal(value) / SCALE for start, value in pairs}


def _price_change(row: ImportedSeries, edition: int) -> Change:
    if not (node := PriceNode.objects.filter(name=row.name).first()):
        return Change(row, row.count, 0, [row.period])
    standing = interval_prices(node.pk, row.channel, row.period, edition)
    lengths = {floor(start, HOUR): minutes for start, minutes in standing}
    different = [key for key, price in staged_prices(row).items() if standing.get(key) != price]
    corrected = [key for key in different if key in standing or lengths.get(floor(key[0], HOUR), key[1]) != key[1]]
    periods, replaced = (
        merged(Period.of(start, minutes * MINUTE) for start, minutes in keys) for keys in (different, corrected)
    )
    return Change(row, len(different) - len(corrected), len(corrected), periods, replaced=replaced)


@dataclass(frozen=True)
class Inspection:
    layer: Layer
    gaps: list[Period]
    replacements: list[Replacement]


def inspect_series(row: ImportedSeries, most_replacements: int) -> Inspection:
    """Against the edition that its import was compared with."""
    layer, edition = dict(layers({row.pk: row.minutes}))[row.pk], row.source.compared_with or 0
    return Inspection(layer, layer.gaps(), first_replacements(row, edition, most_replacements) if row.corrected else [])
