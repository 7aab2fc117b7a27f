"""Stored readings, with each import laid over those before it."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter

from django.db.models import QuerySet

from billing.models import DayOfReadings, ImportedSeries
from billing.readings import Layer, Readings, days_of
from dr_programs.bulk import among, fetch
from dr_programs.calendars.periods import Period
from dr_programs.models.counters import in_effect


def series_in_effect(meter_ids: Collection[int], channel: str, edition: int | None = None) -> QuerySet[ImportedSeries]:
    """Oldest first."""
    found = ImportedSeries.objects.filter(in_effect("source", edition), meter__in=among(meter_ids), channel=channel)
    return found.order_by("source__applied", "id")


def layers(minutes_by_series: dict[int, int], period: Period | None = None) -> Iterator[tuple[int, Layer]]:
    """Each of these series that has readings on the days of the period, by its id."""
    days = DayOfReadings.objects.filter(series__in=among(minutes_by_series))
    if period:
        days = days.filter(day__range=days_of(period))
    rows = days.order_by("series_id", "day").values_list("series_id", "day", "values", "quality")
    for series_id, group in groupby(fetch(rows), itemgetter(0)):
        _, numbers, values, quality = zip(*group, strict=True)
        yield series_id, Layer.unpack(minutes_by_series[series_id], numbers, values, quality)


def stored_readings(
    meter_ids: Collection[int], channel: str, period: Period, edition: int | None = None
) -> dict[int, Readings]:
    """By meter, over the UTC days of the period. A meter that has none gets an empty run."""
    readings: dict[int, Readings] = defaultdict(lambda: Readings(period))
    if not meter_ids:
        return readings
    series = series_in_effect(meter_ids, channel, edition).filter(starts_at__lt=period.end, ends_at__gt=period.start)
    in_order = list(series.values_list("id", "meter_id", "minutes"))
    found = dict(layers({series_id: minutes for series_id, _, minutes in in_order}, period))
    for series_id, meter_id, _ in in_order:
        if series_id in found:
            readings[meter_id].lay(found[series_id])
    return readings
