"""Reading a file into an import that does not count yet. Writes come in short transactions, so calls never wait."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import BinaryIO

import numpy as np
from django.db import connection, transaction

from billing.models import DayOfReadings, Import, ImportedSeries
from billing.readers.files import read
from billing.readers.series import SCALE, ReadOptions, Series, Unreadable
from billing.readings import Layer
from dr_programs.calendars.periods import FIRST_YEAR, LAST_YEAR
from dr_programs.figures import number
from dr_programs.models import PriceBatch

_LARGEST_VALUE = 10**7 * SCALE
_READINGS_AT_ONCE = 400_000
_INSERT_DAY = f'INSERT INTO {DayOfReadings._meta.db_table} (series_id, day, "values", quality) VALUES (%s, %s, %s, %s)'


def stage_file(record: Import, source: BinaryIO, report: Callable[[float], None] = lambda share: None) -> None:
    """Raises `Unreadable`. `report` hears what share of the storing is done."""
    unstage(record)
    contents = read(source, ReadOptions(**record.options))
    record.layout, record.warnings = contents.layout, contents.warnings
    stage_series(record, contents.series, report)


def stage_series(
    record: Import, series: Sequence[Series], report: Callable[[float], None] = lambda share: None
) -> None:
    rows = [_summary(record, each) for each in series]
    done = 0
    for batch in _batches(list(zip(rows, series, strict=True))):
        packed = [Layer.of(each).pack() for _, each in batch]
        with transaction.atomic(), connection.cursor() as cursor:
            ImportedSeries.objects.bulk_create(row for row, _ in batch)
            # Building model instances would take several times as long as the insert itself.
            cursor.executemany(
                _INSERT_DAY,
                [(row.pk, *day) for (row, _), days in zip(batch, packed, strict=True) for day in days],
            )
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
    if (largest := int(np.abs(series.values).max())) >= _LARGEST_VALUE:
        raise Unreadable(
            f"One interval has the value {number(Decimal(largest) / SCALE)}. Check the unit.", option="unit"
        )
    if len(series.name) > 100 or (series.channel.is_price and not series.name):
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
