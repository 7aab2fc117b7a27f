"""Which series a value belongs to, by its row's labels, its column's heading and the titles above."""

import re
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from billing.readers import vocabulary as v
from billing.readers.layout import Label, Layout
from billing.readers.measures import Measure
from billing.readers.notes import Notes, quote
from billing.readers.series import Channel, ReadOptions, Unreadable
from billing.readers.titles import Titles

_NO = frozenset({"false", "f", "no", "n", "0"})
_YES = frozenset({"true", "t", "yes", "y", "1", "x", "*"})
_DIRECTION_BY_LETTER = {"D": "delivered", "R": "received"}
_ESTIMATED = re.compile(r"(?<!not )(?<!un)(?:estimat|interpolat|substitut|edited|project)|^(?:e|es|est\.?|s|[89])$")
_MISSING = re.compile(r"\b(?:missing|no data|no read|invalid|void|gap)\b")


class Quality(IntEnum):
    """Worst last."""

    ACTUAL = 0
    ESTIMATED = 1
    MISSING_IF_ZERO = 2
    """An 'M' is 'missing' to some systems and 'manual' to others; only the first would write a zero."""
    MISSING = 3


class SeriesKey(NamedTuple):
    name: str
    channel: Channel
    node_id: str = ""
    is_power: bool = False
    may_be_register: bool = False


class Target(NamedTuple):
    key: SeriesKey
    exponent: int = 0
    version: int = 0


def quality_of(flag: str, heading: str) -> Quality:
    flag = flag.casefold()
    if v.words_of(heading) & {"estimated", "estimate", "est"} and flag in _YES | _NO:
        return Quality.ESTIMATED if flag in _YES else Quality.ACTUAL
    if _ESTIMATED.search(flag):
        return Quality.ESTIMATED
    if _MISSING.search(flag):
        return Quality.MISSING
    return Quality.MISSING_IF_ZERO if flag == "m" else Quality.ACTUAL


class Labeller:
    def __init__(self, layout: Layout, titles: Titles, options: ReadOptions, notes: Notes) -> None:
        self._layout = layout
        self._titles = titles
        self._asked_unit = v.UNIT_BY_WORD[options.unit] if options.unit else None
        self._notes = notes
        self._targets: dict[tuple[int, tuple[str, ...]], Target | None] = {}

    def target(self, measure: Measure, cells: Sequence[str], row: int) -> Target | None:
        """None for a row that is no part of any series: a total, a superseded price or another kind of measurement."""
        key = (measure.position, tuple(cells))
        if key not in self._targets:
            self._targets[key] = self._target(measure, cells, row)
        return self._targets[key]

    def _target(self, measure: Measure, cells: Sequence[str], row: int) -> Target | None:
        labels: dict[Label, str] = {}
        for (label, position), cell in zip(self._layout.labels, cells, strict=False):
            if v.words_of(self._layout.heading(position)) & {"channel", "direction", "flow"}:
                cell = _DIRECTION_BY_LETTER.get(cell.upper(), cell)
            labels[label] = f"{labels.get(label, '')} {cell}".strip()
        if re.fullmatch(r"(?i)(?:grand |sub-?)?totals?:?", labels.get(Label.NAME, "")):
            return None
        return self._price(measure, labels, row) if measure.is_price else self._reading(measure, labels, row)

    def _price(self, measure: Measure, labels: dict[Label, str], row: int) -> Target | None:
        if labels.get(Label.CURRENT, "").casefold() in _NO:
            self._notes.decide("Prices marked as no longer current are left out.")
            return None
        heading = self._layout.heading(measure.position)
        market = (
            v.market_in(measure.words) or v.market_in(v.words_of(labels.get(Label.KIND, ""))) or self._titles.market
        )
        if market is None:
            raise Unreadable(
                f"Row {row}: nothing says whether {quote(heading)} is a day-ahead or a real-time price. "
                "Head the column 'total_lmp_da' or 'total_lmp_rt'."
            )
        self._notes.decide(f"Column {quote(heading)} is the {market.replace('_', '-')} price in $/MWh.")
        node_id, version = labels.get(Label.NODE_ID, ""), labels.get(Label.VERSION, "")
        key = SeriesKey(labels.get(Label.NAME) or node_id, market, node_id)
        is_counted = re.fullmatch(r"\d{1,2}", version, re.ASCII)
        return Target(key, exponent=3 if "kwh" in measure.words else 0, version=int(version) if is_counted else 0)

    def _reading(self, measure: Measure, labels: dict[Label, str], row: int) -> Target | None:
        stated = f"{labels.get(Label.UNIT, '')} {labels.get(Label.KIND, '')}".strip()
        words = v.words_of(stated)
        unit = measure.unit or v.unit_in(v.words_of(labels.get(Label.UNIT, ""))) or v.unit_in(words - {"w"})
        if words & (v.OTHER_FUEL if unit else v.OTHER_MEASURE | v.MONEY) or words & (v.REGISTER | {"usd"}):
            self._notes.warn(f"Rows of {quote(stated)} are left out: they are not electric energy or demand.")
            return None
        unit = self._settled_unit(unit or self._titles.unit, measure, labels.get(Label.UNIT, ""), row)

        time_words = v.words_of(self._layout.heading(self._layout.when.date))
        # The nearest statement wins, but 'Consumption' heads the values of either direction.
        sources = (measure.words - {"consumption"}, words, time_words, measure.words & {"net"} or self._titles.flow)
        received = next((said for source in sources if (said := v.is_received(source)) is not None), False)
        channel = v.channel_of(
            measure.words | words | self._titles.flow, is_reactive=unit.is_reactive, received=received
        )

        meter = labels.get(Label.NAME, "").lstrip("'")
        name = f"{meter} {measure.name}".strip() or self._titles.meter
        if self._layout.when.slots or measure.name:
            self._notes.decide(f"Values in {unit.label} are read as {channel}.")
        else:
            heading = self._layout.heading(measure.position)
            column = quote(heading) if heading else measure.position + 1
            self._notes.decide(f"Column {column} is in {unit.label} and is read as {channel}.")
        may_be_register = bool(measure.words & {"reading", "read", "total"}) and not unit.is_power
        return Target(SeriesKey(name, channel, "", unit.is_power, may_be_register), unit.exponent)

    def _settled_unit(self, stated: v.Unit | None, measure: Measure, cell: str, row: int) -> v.Unit:
        asked = self._asked_unit
        if "reactive" in measure.words and not (stated and stated.is_reactive):
            stated, asked = None, v.UNIT_BY_WORD[asked.label.lower().replace("w", "var")] if asked else None
        if stated and (stated.is_reactive or not asked):
            return stated
        if asked is None:
            heading = self._layout.heading(measure.position)
            where = f"column {quote(heading)}" if heading and not self._layout.when.slots else "the values"
            cause = f"Row {row}: {quote(cell)} is not a known unit" if cell else f"The file gives no unit for {where}"
            raise Unreadable(f"{cause}. Say which unit it is, such as kWh (energy) or kW (demand).", option="unit")
        if stated and stated != asked:
            self._notes.warn(f"The file says {stated.label}, but it is read as {asked.label}, as asked.")
        return asked
