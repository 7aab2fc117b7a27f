"""Which columns of a table hold readings or prices."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from billing.readers import vocabulary as v
from billing.readers.header import is_numeric
from billing.readers.series import Channel, ReadOptions
from billing.readers.stamps import has_date
from billing.readers.time_columns import Column

_DESCRIPTIVE = v.QUANTITY | v.QUALIFIER | v.LAGGING | v.LEADING | {"meter", *v.UNIT_BY_WORD}
_NOT_READINGS = v.MONEY | (v.OTHER_MEASURE - v.FUEL_NAMES) | v.REGISTER | v.PLAN
_BOOKKEEPING = v.TIME | v.CALENDAR | v.KIND | v.BOOKKEEPING | {"of", "version"}
_WORDS_OF_CHANNEL = {
    Channel.KWH: {"delivered"},
    Channel.KWH_RECEIVED: {"received"},
    Channel.KVARH: {"reactive", "lagging"},
    Channel.KVARH_LEADING: {"reactive", "leading"},
    Channel.DAY_AHEAD: {"da"},
    Channel.REAL_TIME: {"rt"},
}


@dataclass(frozen=True)
class Measure:
    position: int
    words: v.Words
    unit: v.Unit | None = None
    name: str = ""
    """The meter, in a table with a column for each."""
    is_price: bool = False

    @cached_property
    def channel(self) -> Channel:
        is_reactive = self.unit.is_reactive if self.unit else "reactive" in self.words
        return v.channel_of(self.words, is_reactive=is_reactive, received=bool(v.is_received(self.words)))


def find_measures(columns: list[Column], options: ReadOptions) -> list[Measure]:
    readings = [column for column in columns if _may_hold_readings(column)]
    with_unit = [column for column in readings if v.unit_in(column.words)]
    if not with_unit and (prices := _prices(columns)):
        return prices

    numeric = [column for column in readings if _is_unlabelled_number(column)]
    numeric = [column for column in numeric if column.heading] or numeric
    described = [column for column in numeric if column.words & v.QUANTITY and not _name(column.heading)]
    if any(not unit.is_reactive for column in with_unit if (unit := v.unit_in(column.words))):
        # In 'Delivered (kWh), Received' the second column is not to be lost for want of a unit.
        chosen = with_unit + [column for column in described if column.words <= v.RECEIVED | {"energy"}]
    elif with_unit or any("total" not in column.words for column in described):
        chosen = with_unit + described
    else:
        chosen = numeric
    measures = [
        Measure(column.position, column.words, v.unit_in(column.words), _name(column.heading))
        for column in sorted(chosen)
    ]
    if len(units := {measure.unit for measure in measures if measure.unit and not measure.unit.is_reactive}) == 1:
        measures = [replace(measure, unit=measure.unit or min(units)) for measure in measures]
    return _named([measure for measure in measures if not _is_redundant(measure, measures, options)], columns)


def chosen_measures(
    chosen: list[tuple[Column, Channel]], others: list[Column], options: ReadOptions, *, rows_have_kinds: bool
) -> list[Measure]:
    """The chosen columns, and those of other channels whose own headings give their unit."""
    measures = [_as_channel(column, channel, rows_have_kinds) for column, channel in chosen]
    if measures[0].is_price:
        return sorted(measures, key=lambda measure: measure.position)
    taken = {channel for _, channel in chosen}
    found = find_measures([column for column in others if v.unit_in(column.words)], options)
    measures += [measure for measure in found if measure.channel not in taken and not measure.is_price]
    return _named(sorted(measures, key=lambda measure: measure.position), [*others, *(column for column, _ in chosen)])


def _as_channel(column: Column, channel: Channel, rows_have_kinds: bool) -> Measure:
    words = frozenset(_WORDS_OF_CHANNEL[channel])
    if channel.is_price:
        return Measure(column.position, words | (column.words & {"kwh"}), is_price=True)
    unit = v.unit_in(column.words)
    if unit and unit.is_reactive != ("reactive" in words):
        unit = None
    # Rows that say 'received' must not be added to what was delivered.
    return Measure(column.position, words - {"delivered"} if rows_have_kinds else words, unit, _name(column.heading))


def _prices(columns: list[Column]) -> list[Measure]:
    totals = [column for column in columns if column.words & v.PRICE and not column.words & v.PRICE_PART]
    chosen = [column for column in totals if column.words & {"lmp", "lbmp", "spp"}]
    chosen = chosen or [column for column in totals if v.market_in(column.words) or "mwh" in column.words]
    return [Measure(column.position, column.words, is_price=True) for column in chosen]


def _may_hold_readings(column: Column) -> bool:
    # 'Gas usage' is gas, but 'Gas Works' and 'Water plant' are meters.
    if column.words & v.OTHER_FUEL and column.words <= v.OTHER_FUEL | _DESCRIPTIVE | v.UNIT:
        return False
    return not column.words & (_NOT_READINGS - {"amount", "charge"} if v.unit_in(column.words) else _NOT_READINGS)


def _is_unlabelled_number(column: Column) -> bool:
    if v.unit_in(column.words) or any(":" in cell and has_date(cell) for cell in column.sample[:1]):
        return False
    is_index = (not column.heading and column.position == 0) or "unnamed" in column.words
    is_numbered = bool(re.search(r"\d", column.heading))
    if is_index or column.words & (v.LENGTH | v.ZONE) or (column.words & v.IDENTIFIER and not is_numbered):
        return False
    if column.words & v.QUANTITY and column.words <= _DESCRIPTIVE:
        return True
    # 'Channel' numbers the rows, but 'Channel 1' heads readings.
    if column.words and column.words <= _BOOKKEEPING and not is_numbered:
        return False
    return any(map(is_numeric, column.sample)) or (not column.sample and bool(column.heading))


def _name(heading: str) -> str:
    """What is left of a heading without the words that describe the measurement."""
    tokens = re.findall(r"[^\s_()\[\]:,/]+", re.sub(r"(?i)\((?:ch|set)\b.*?\)|\b[km] (?=wh?\b|var)", "", heading))
    descriptive = _DESCRIPTIVE if v.unit_in(v.words_of(heading)) == v.UNIT_BY_WORD["w"] else _DESCRIPTIVE - {"w"}
    kept = [token for token in tokens if re.search(r"\d", token) or not v.words_of(token) <= descriptive]
    name = " ".join(kept)
    name = re.sub(r"(?i)^[km]?(?:wh?|varh?)-|-[km]?(?:wh?|varh?)$", "", name)
    return name.replace(" ", "_") if name.replace(" ", "_") in heading else name


def _is_redundant(measure: Measure, measures: list[Measure], options: ReadOptions) -> bool:
    """True of demand beside energy, of net beside delivered, and of a total beside its parts."""
    rivals = [other for other in measures if other is not measure and other.channel == measure.channel]
    if "phase" in measure.words:
        return any("phase" not in rival.words for rival in rivals)
    rivals = [rival for rival in rivals if "phase" not in rival.words]
    if not measure.name and measure.words & {"total", "sum"} and sum(bool(rival.name) for rival in rivals) > 1:
        return True

    def rank(one: Measure) -> tuple[bool, ...]:
        asked = bool(one.unit and one.unit.label.lower() == options.unit)
        is_power = one.unit.is_power if one.unit else "demand" in one.words
        extreme = bool(one.words & {"max", "peak", "min"})
        return not asked, is_power, "net" in one.words, extreme, bool(one.words & {"reading", "read"})

    same_meter = [rival for rival in rivals if rival.name == measure.name or not rival.name or not measure.name]
    return any(rank(rival) < rank(measure) for rival in same_meter)


def _named(measures: list[Measure], columns: list[Column]) -> list[Measure]:
    """Headings name meters only where they say so, or where several columns measure the same thing."""
    if max(Counter(measure.channel for measure in measures).values(), default=0) <= 1:
        names = {measure.name for measure in measures}
        is_id = len(names) == 1 and all("meter" in m.words or re.search(r"\d{3}", m.name) for m in measures)
        return measures if is_id else [replace(measure, name="") for measure in measures]
    headings = {column.position: column.heading for column in columns}
    alike = Counter((measure.name, measure.channel) for measure in measures)
    repeats = Counter(headings[measure.position] for measure in measures)

    def fallback(measure: Measure) -> str:
        heading = headings[measure.position]
        return heading if repeats[heading] == 1 and heading else f"column {measure.position + 1}"

    return [m if alike[m.name, m.channel] == 1 else replace(m, name=fallback(m)) for m in measures]
