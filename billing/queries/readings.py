"""Stored readings, with each import laid over those before it."""

from collections import defaultdict
from collections.abc import Collection
from itertools import groupby

from billing.models import DayOfReadings
from billing.readings import Layer, Readings, day_number, numbered_day


def stored_readings(meter_ids: Collection[int], channel: str, first_day: int, last_day: int) -> dict[int, Readings]:
    """By meter, over these UTC day numbers. A meter that has none gets an empty run."""
    rows = (
        DayOfReadings.objects.filter(meter_id__in=meter_ids, channel=channel)
        .filter(day__range=(numbered_day(first_day), numbered_day(last_day)))
        .order_by("meter_id", "source_id", "id")
        .values_list("meter_id", "source_id", "minutes", "day", "values", "quality")
    )
    readings: dict[int, Readings] = defaultdict(lambda: Readings(first_day, last_day))
    for (meter_id, _, minutes), group in groupby(rows, lambda row: row[:3]):
        *_, days, values, quality = zip(*group, strict=True)
        readings[meter_id].lay(Layer.unpack(minutes, [day_number(day) for day in days], values, quality))
    return readings
