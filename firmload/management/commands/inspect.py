import json
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, TypedDict

from django.core.management.base import BaseCommand, CommandError, CommandParser

from billing.readers.files import read
from billing.readers.series import SCALE, Channel, Contents, Series, Unreadable
from firmload.management.read_options import add_read_options, explain, read_options

TOTALS = {
    Channel.KWH: "{} kWh delivered",
    Channel.KWH_RECEIVED: "{} kWh received",
    Channel.KVARH: "{} kVArh lagging",
    Channel.KVARH_LEADING: "{} kVArh leading",
    Channel.DAY_AHEAD: "day-ahead prices that sum to {} $/MWh",
    Channel.REAL_TIME: "real-time prices that sum to {} $/MWh",
}


class Summary(TypedDict):
    name: str
    channel: Channel
    minutes: int
    count: int
    missing: int
    total: str
    first_start: str
    last_end: str


class Command(BaseCommand):
    help = "Says how a meter or price file reads. Stores nothing."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, help="CSV, XLSX, Green Button XML, or a ZIP of them")
        parser.add_argument("--json", action="store_true", help="print the result as JSON")
        add_read_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        try:
            with path.open("rb") as source:
                contents = read(source, read_options(options))
        except OSError as error:
            raise CommandError(f"{path}: {error.strerror or error}.") from None
        except Unreadable as error:
            raise CommandError(f"{path}: {explain(error)}") from None
        if options["json"]:
            series = [summarize(one) for one in contents.series]
            self.stdout.write(json.dumps({"series": series, "warnings": contents.warnings}))
        else:
            self.stdout.write(describe(contents))


def summarize(series: Series) -> Summary:
    length = series.minutes * 60
    first, last = int(series.starts[0]), int(series.starts[-1]) + length
    # Whole units and millionths are summed apart, so that no total can overflow.
    units, millionths = (int(part.sum()) for part in divmod(series.values, SCALE))
    return Summary(
        name=series.name,
        channel=series.channel,
        minutes=series.minutes,
        count=len(series.starts),
        missing=(last - first) // length - len(series.starts),
        total=f"{(units + Decimal(millionths) / SCALE).normalize():f}",
        first_start=f"{datetime.fromtimestamp(first, UTC):%Y-%m-%dT%H:%M:%SZ}",
        last_end=f"{datetime.fromtimestamp(last, UTC):%Y-%m-%dT%H:%M:%SZ}",
    )


def describe(contents: Contents) -> str:
    lines = []
    for series in contents.series:
        summary = summarize(series)
        total = TOTALS[series.channel].format(f"{Decimal(summary['total']):,f}")
        lines += [
            f"{series.name or '(no name)'}: {total}",
            f"  {summary['count']:,} intervals of {series.minutes} minutes, {summary['missing']:,} missing, "
            f"{series.estimated.sum():,} estimated",
            f"  from {summary['first_start']} to {summary['last_end']}",
        ]
    for title, sentences in (("Layout", contents.layout), ("Warnings", contents.warnings)):
        if sentences:
            lines += ["", title, *(f"  {sentence}" for sentence in sentences)]
    return "\n".join(lines)
