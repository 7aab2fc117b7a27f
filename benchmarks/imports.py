"""A month's meter file into the database, against Polars only parsing it, and pandas storing it."""

import sqlite3
from contextlib import closing
from pathlib import Path

import polars as pl
from django.conf import settings
from django.db import connection
from django.utils import timezone

from benchmarks import loads
from benchmarks.report import Report
from benchmarks.sites import Bench
from benchmarks.timing import Timing, timed, typical
from benchmarks.utility import BY
from billing.models import ImportedSeries
from billing.operations.imports import import_file
from billing.queries.readings import layers
from billing.readers.series import SCALE, ReadOptions

METERS = 1000


def run(bench: Bench, report: Report) -> None:
    meters, path = bench.size(METERS), bench.folder / "readings.csv"
    report.heading(f"Import {meters * loads.QUARTERS:,} rows of {meters:,} meters")
    written = loads.write_file(path, meters)
    rounds, stored = [], set()
    for _ in range(bench.rounds):
        with bench.site() as site:
            rounds.append(
                (site.call(with_firmload, path), site.call(_with_polars, path), site.call(_with_pandas, path))
            )
            stored.add(site.call(stored_watt_hours))
    ours, polars, pandas = map(typical, zip(*rounds, strict=True))
    report.timing("Firmload", ours)
    report.timing("Polars, parsing only", polars)
    report.timing("pandas, read_csv and to_sql", pandas)
    report.ratio("Against Polars", ours, polars, at_most=3)
    report.ratio("Against pandas", ours, pandas, at_most=1 / 5)
    report.check("The stored readings add up to the file's", holds=stored == {written})


def with_firmload(path: Path) -> Timing:
    """As `firmload import --create-meters` does it, with a copy of the file kept."""
    with path.open("rb") as file:
        return timed(
            lambda: import_file(
                file, name=path.name, options=ReadOptions(), create_meters=True, at=timezone.now(), by=BY
            )
        )


def stored_watt_hours() -> int:
    series = ImportedSeries.objects.exclude(meter=None).values_list("pk", "minutes")
    return sum(int(layer.values.sum()) for row in series for _, layer in layers(dict([row]))) // (SCALE // 1000)


def _with_polars(path: Path) -> Timing:
    stamps = pl.col("interval_start").str.to_datetime("%Y-%m-%dT%H:%M:%S%:z")
    return timed(lambda: pl.read_csv(path).with_columns(stamps))


def _with_pandas(path: Path) -> Timing:
    """The stamps stay text and the table has no index, which is the least that pandas could be asked for."""
    # Here, so that it adds nothing to the memory of the other processes.
    import pandas
    import sqlalchemy

    if connection.vendor == "sqlite":
        with closing(sqlite3.connect(settings.FIRMLOAD_HOME / "pandas.sqlite3")) as database:
            return timed(lambda: pandas.read_csv(path).to_sql("readings", database, index=False))
    engine = sqlalchemy.create_engine("postgresql+psycopg://", creator=lambda: connection.connection)
    connection.ensure_connection()
    connection.set_autocommit(False)
    return timed(lambda: pandas.read_csv(path).to_sql("readings", engine, index=False))
