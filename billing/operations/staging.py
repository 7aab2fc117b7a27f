"""Reading a file into an import that does not count yet. Writes come in short transactions, so calls never wait."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import BinaryIO

import numpy as np
from django.db import transaction

from billing.models import DayOfReadings, Import, ImportedSeries
from billing.queries.imports import signature_of
from billing.readers.files import read
from billing.readers.roles import key_of
from billing.readers.series import SCALE, Outline, ReadOptions, Series, Unreadable
from billing.readings import Layer
from dr_programs import bulk
from dr_programs.calendars.periods import FIRST_YEAR, LAST_YEAR
from dr_programs.figures import number
from dr_programs.models import PriceBatch

Report = Callable[[float], None]
"""Hears what share of the work is done."""

LARGEST_VALUE = 10**7
"""In kWh, kVArh or $/MWh, for one interval."""

_READINGS_AT_ONCE = 400_000
_MOST_COLUMNS_TO_CHOOSE = 200


def read_file(record: Import, source: BinaryIO) -> list[Series]:
    """Clears what was staged, and notes on the record how the file reads. Raises `Unreadable`."""
    unstage(record)
    record.layout, record.warnings = [], []
    try:
        contents = read(source, ReadOptions(**record.options))
    except Unreadable as refusal:
        _note_tables(record, refusal.outlines)
        raise
    _note_tables(record, contents.outlines)
    record.layout, record.warnings = contents.layout, contents.warnings
    return contents.series


def _note_tables(record: Import, outlines: list[Outline]) -> None:
    columns: dict[str, dict[str, object]] = {}
    for outline in outlines:
        for position, sample in enumerate(outline.samples[:_MOST_COLUMNS_TO_CHOOSE]):
            if (role := outline.roles.get(position, "")) != "intervals":
                key = key_of(position, outline.headings)
                columns.setdefault(key, {"key": key, "sample": [cell[:40] for cell in sample], "role": role})
    record.columns, record.signature = list(columns.values())[:_MOST_COLUMNS_TO_CHOOSE], signature_of(outlines)


def stage_series(record: Import, series: Sequence[Series], report: Report = lambda share: None) -> None:
    rows = [_summary(record, each) for each in series]
    done = 0
    for batch in _batches(list(zip(rows, series, strict=True))):
        packed = [Layer.of(each).pack() for _, each in batch]
        with transaction.atomic():
            bulk.create([row for row, _ in batch])
            days = [(row.pk, *day) for (row, _), days in zip(batch, packed, strict=True) for day in days]
            bulk.copy(DayOfReadings._meta.db_table, ["series_id", "day", "values", "quality"], days)
        done += len(batch)
        report(done / len(series))


def unstage(record: Import) -> None:
    """Clears what an import that never counted has stored."""
    assert record.applied is None, "readings that have counted are kept for good"
    while ids := list(record.series.values_list("pk", flat=True)[:200]):
        ImportedSeries.objects.filter(pk__in=ids).delete()
    PriceBatch.objects.filter(record=record).delete()
    record.price_batch = record.compared_with = None


def _summary(record: Import, series: Series) -> ImportedSeries:
    if (largest := int(np.abs(series.values).max())) >= LARGEST_VALUE * SCALE:
        raise Unreadable(
            f"One interval has the value {number(Decimal(largest) / SCALE)}. Check the unit.", option="unit"
        )
    if series.channel.is_price and not series.name:
        raise Unreadable("The prices name no node. Say which column names it, or add one.", option="columns")
    if len(series.name) > 100:
        raise Unreadable(f"'{series.name[:30]}' cannot name a meter or node: a name has 1 to 100 characters.")
    first, last = (datetime.fromtimestamp(int(seconds), UTC) for seconds in series.starts[[0, -1]])
    if first.year < FIRST_YEAR or last.year > LAST_YEAR:
        raise Unreadable(f"The file runs from {first.year} to {last.year}, outside {FIRST_YEAR} to {LAST_YEAR}.")
    # Two sums, as a year of large values can pass 64 bits.
    wholes, millionths = (int(part.sum()) for part in np.divmod(series.values, SCALE))
    return ImportedSeries(
        source=record,
        name=series.name,
        channel=series.channel,
        minutes=series.minutes,
        starts_at=first,
        ends_at=datetime.fromtimestamp(last.timestamp() + series.minutes * 60, UTC),
        count=len(series.starts),
        estimated=int(np.count_nonzero(series.estimated)),
        total=str(wholes + Decimal(millionths) / SCALE),
    )


def _batches(pairs: list[tuple[ImportedSeries, Series]]) -> Iterator[list[tuple[ImportedSeries, Series]]]:
    batch, readings = [], 0
    for pair in pairs:
        batch.append(pair)
        readings += pair[0].count + 200
        if readings >= _READINGS_AT_ONCE:
            yield batch
            batch, readings = [], 0
    if batch:
        yield batch
