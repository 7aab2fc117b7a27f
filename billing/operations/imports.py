"""Storing the readings and prices of a file, all or nothing."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import BinaryIO

from django.db import transaction

from billing.models import DayOfReadings, Import
from billing.queries.readings import stored_readings
from billing.readers.files import read
from billing.readers.series import SCALE, ReadOptions, Series
from billing.readings import Layer
from dr_programs.figures import count, listed, number
from dr_programs.models import Meter, PriceBatch, PriceNode
from dr_programs.operations.prices import add_prices
from dr_programs.operations.records import log, store
from dr_programs.queries.prices import Intervals, price_changes
from dr_programs.refusals import Refusal

_LARGEST_VALUE = 10**7 * SCALE


@dataclass(frozen=True)
class SeriesReport:
    name: str
    meter_id: int | None
    channel: str
    minutes: int
    count: int
    missing: int
    total: str
    first_start: str
    last_end: str
    new: int
    corrected: int


@dataclass(frozen=True)
class Imported:
    record: Import | None
    """None if the file said nothing new, and so nothing was stored."""
    series: list[SeriesReport]
    warnings: list[str]

    @property
    def summary(self) -> str:
        new, corrected = sum(s.new for s in self.series), sum(s.corrected for s in self.series)
        total = sum(series.count for series in self.series)
        return f"{count(total, 'value')}: {new:,} new, {corrected:,} corrected, {total - new - corrected:,} unchanged"


def import_file(
    source: BinaryIO,
    *,
    filename: str,
    options: ReadOptions,
    meter: Meter | None = None,
    create_meters: bool = False,
    at: datetime,
    by: str,
) -> Imported:
    """Raises `Unreadable` or `Refusal`. `meter` takes the readings of a file that names one meter, or none."""
    digest = hashlib.sha256()
    while block := source.read(1 << 20):
        digest.update(block)
    source.seek(0)
    contents = read(source, options)
    for series in contents.series:
        if (largest := int(abs(series.values).max())) >= _LARGEST_VALUE:
            raise Refusal(
                f"The file has a value of {number(Decimal(largest) / SCALE)} in one interval. Check its unit."
            )

    record = Import(filename=filename[-255:], sha256=digest.hexdigest(), at=at, by=by)
    with transaction.atomic():
        record.save()
        readings = [series for series in contents.series if not series.channel.is_price]
        meters = _meters(readings, meter, create_meters, at=at, by=by)
        reports = [_add_readings(record, meters[series.name], series) for series in readings]
        reports += [_add_prices(record, series) for series in contents.series if series.channel.is_price]
        if not any(report.new or report.corrected for report in reports):
            transaction.set_rollback(True)
            return Imported(None, reports, contents.warnings)
        record.report = {"series": list(map(asdict, reports)), "warnings": contents.warnings, "layout": contents.layout}
        record.save()
        imported = Imported(record, reports, contents.warnings)
        log(record, f"Imported {imported.summary}.", at=at, by=by)
    return imported


def _meters(
    readings: Sequence[Series], chosen: Meter | None, create: bool, *, at: datetime, by: str
) -> dict[str, Meter]:
    names = list(dict.fromkeys(series.name for series in readings))
    if chosen and len(names) > 1:
        raise Refusal(f"The file has several meters ({listed(names)}), so it cannot all go to {chosen.number}.")
    if not chosen and "" in names:
        raise Refusal("The file does not say which meter it is from. Choose the meter.")
    known = Meter.objects.in_bulk(names, field_name="number")
    if chosen and any(other != chosen for other in known.values()):
        raise Refusal(f"The file is from meter {names[0]}, not {chosen.number}.")
    meters = {name: chosen or known.get(name) or Meter(number=name) for name in names}
    if (new := [meter for meter in meters.values() if meter.pk is None]) and not create:
        numbers = listed((meter.number for meter in new), "or")
        raise Refusal(f"There is no meter numbered {numbers}. Add it first, or have new meters created.")
    for meter in new:
        store(meter, at=at, by=by)
    return meters


def _add_readings(record: Import, meter: Meter, series: Series) -> SeriesReport:
    layer = Layer.of(series)
    stored = stored_readings([meter.pk], series.channel, int(layer.days[0]), int(layer.days[-1]))[meter.pk]
    changes = stored.changes(layer)
    DayOfReadings.objects.bulk_create(
        DayOfReadings(
            source=record,
            meter=meter,
            channel=series.channel,
            day=day,
            minutes=layer.minutes,
            values=values,
            quality=quality,
        )
        for day, values, quality in layer.pack()
    )
    return _report(series, meter.number, meter.pk, *changes)


def _add_prices(record: Import, series: Series) -> SeriesReport:
    if not 0 < len(series.name) <= 100:
        raise Refusal("A price file must name its node, in at most 100 characters.")
    node, _ = PriceNode.objects.get_or_create(name=series.name)
    record.price_batch = record.price_batch or PriceBatch.objects.create(source=record.filename)
    prices: Intervals = {
        (datetime.fromtimestamp(start, UTC), series.minutes): Decimal(value) / SCALE
        for start, value in zip(series.starts.tolist(), series.values.tolist(), strict=True)
    }
    changes = price_changes(node.pk, series.channel, prices)
    add_prices(record.price_batch, node, series.channel, prices)
    return _report(series, node.name, None, *changes)


def _report(series: Series, name: str, meter_id: int | None, new: int, corrected: int) -> SeriesReport:
    seconds = series.minutes * 60
    first, end = int(series.starts[0]), int(series.starts[-1]) + seconds
    return SeriesReport(
        name=name,
        meter_id=meter_id,
        channel=series.channel.value,
        minutes=series.minutes,
        count=len(series.starts),
        missing=(end - first) // seconds - len(series.starts),
        total=str(Decimal(sum(series.values.tolist())) / SCALE),
        first_start=datetime.fromtimestamp(first, UTC).isoformat(),
        last_end=datetime.fromtimestamp(end, UTC).isoformat(),
        new=new,
        corrected=corrected,
    )
