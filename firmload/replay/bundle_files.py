"""A bundle's readings and prices, as one edition had them, in files that the usual readers take."""

from collections import defaultdict
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from billing.queries.readings import stored_readings
from billing.readers.series import SCALE, Channel
from billing.readings import Quality
from billing.reports.tables import Cell, Table, write_csv
from dr_programs.calendars.periods import MINUTE, Period
from dr_programs.models import MarketPrice
from dr_programs.queries.prices import interval_prices


def write_readings(meter_id: int, stem: str, span: Period, edition: int, folder: Path, *, reactive: bool) -> list[str]:
    """A file for each channel and interval length."""
    names = []
    for channel in [Channel.KWH, Channel.KVARH] if reactive else [Channel.KWH]:
        for layer in stored_readings([meter_id], channel, span, edition)[meter_id].layers:
            cells = (layer.starts(layer.present), layer.values[layer.present], layer.quality[layer.present])
            rows = [
                [
                    *_interval(datetime.fromtimestamp(start, UTC), layer.minutes),
                    _six_places(Decimal(value) / SCALE),
                    Quality(quality).name.lower().replace("measured", "actual"),
                ]
                for start, value, quality in zip(*(array.tolist() for array in cells), strict=True)
            ]
            if rows:
                names.append(
                    _write(
                        folder,
                        f"{stem}-{channel}-{layer.minutes}min.csv",
                        ["interval_start", "interval_end", channel, "quality"],
                        rows,
                    )
                )
    return names


def write_prices(node_id: int, span: Period, edition: int, folder: Path) -> list[str]:
    names = []
    for market in MarketPrice.Market:
        by_length: dict[int, list[list[Cell]]] = defaultdict(list)
        for (start, minutes), price in sorted(interval_prices(node_id, market, span, edition).items()):
            by_length[minutes].append([*_interval(start, minutes), f"node-{node_id}", _six_places(price)])
        column = "total_lmp_da" if market == MarketPrice.Market.DAY_AHEAD else "total_lmp_rt"
        for minutes, rows in by_length.items():
            names.append(
                _write(
                    folder, f"{market}-{minutes}min.csv", ["interval_start", "interval_end", "pnode_name", column], rows
                )
            )
    return names


def _interval(start: datetime, minutes: int) -> list[Cell]:
    return [start.isoformat(), (start + minutes * MINUTE).isoformat()]


def _six_places(value: Decimal) -> Decimal:
    return value.quantize(Decimal("0.000001"))


def _write(folder: Path, name: str, columns: list[str], rows: list[list[Cell]]) -> str:
    with (folder / name).open("w", newline="", encoding="utf-8") as out:
        write_csv(Table(columns, rows), out)
    return name
