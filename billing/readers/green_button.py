"""Green Button feeds: each block of readings traced to its reading type and its meter."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from billing.readers.assembly import Readings, assemble, energy_of, join
from billing.readers.clock import show
from billing.readers.feed import ESTIMATED_QUALITIES, Resource, parse_feed
from billing.readers.notes import NoIntervals, Notes, quote
from billing.readers.numbers import LARGEST, rescale, to_millionths
from billing.readers.series import Channel, ReadOptions, Series, Unreadable
from billing.readers.spacing import is_length, lengths_after
from billing.readers.stamps import HOUR, MINUTE
from billing.readers.vocabulary import UNIT_BY_WORD, Unit

# The codes are those of the ESPI schema's UnitSymbolKind, FlowDirectionKind, AccumulationKind and CommodityKind.
UNIT_BY_CODE = {
    "72": UNIT_BY_WORD["wh"],
    "38": UNIT_BY_WORD["w"],
    "73": UNIT_BY_WORD["varh"],
    "63": UNIT_BY_WORD["var"],
}
OTHER_UNITS = {"169": "gas in therms", "119": "gas or water in cubic feet", "128": "water in gallons", "71": "VAh"}
OTHER_COMMODITIES = {"7": "gas", "8": "propane", "9": "water", "10": "steam", "11": "waste water"}
OTHER_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
REGISTERS = frozenset({"1", "2", "3", "9"})
NET = "4"
ACTIVE_CHANNELS = {**dict.fromkeys(("0", "1", NET), Channel.KWH), "19": Channel.KWH_RECEIVED}
REACTIVE_CHANNELS = {
    **dict.fromkeys(("0", "1", "2", NET, "5", "9", "15"), Channel.KVARH),
    **dict.fromkeys(("3", "13", "18", "19"), Channel.KVARH_LEADING),
}


class Source(NamedTuple):
    """What a block's readings are of."""

    point: Resource | None
    reading_type: Resource | None


def read_green_button(source: IO[bytes], options: ReadOptions, notes: Notes) -> list[Series]:
    feed = _Feed(parse_feed(source), notes)
    blocks: defaultdict[tuple[Source, int], list[Resource]] = defaultdict(list)
    for block in feed.of_kind["IntervalBlock"]:
        if block.values:
            blocks[feed.source_of(block), min(block.lengths[0], 2 * HOUR)].append(block)
    if not blocks:
        raise NoIntervals("The XML has no Green Button interval readings. Download the usage data, not a summary.")
    notes.decide("The file is Green Button XML, whose stamps are starts in UTC.")

    found: defaultdict[tuple[str, Channel], list[tuple[tuple[bool, bool], Readings]]] = defaultdict(list)
    refusals = []
    for (origin, _), parts in blocks.items():
        try:
            rank, readings = _readings(feed.name_of(origin.point), origin, parts, options, notes)
            found[readings.name, readings.channel].append((rank, readings))
        except NoIntervals as refusal:
            refusals.append(refusal)
    if not found:
        raise refusals[0]
    for left_out in refusals:
        notes.warn(f"Part of the file is left out: {left_out}")
    return [one for ranked in found.values() for one in assemble(join(_best(ranked)), notes)]


def _best(ranked: list[tuple[tuple[bool, bool], Readings]]) -> list[Readings]:
    """Where a meter reports a period several ways, energy beats demand, delivered beats net, and fine beats coarse."""
    chosen: list[tuple[object, Readings]] = []
    for rank, readings in sorted(ranked, key=lambda pair: (pair[0], pair[1].lengths.min())):
        kind = (rank, int(readings.lengths.min()))
        better = [other for other_kind, other in chosen if other_kind != kind]
        for other in better:
            covered = (readings.starts >= other.starts.min()) & (readings.starts <= other.starts.max())
            readings = readings.only(~covered)
        if len(readings.starts):
            chosen.append((kind, readings))
    return [readings for _, readings in chosen]


class _Feed:
    """Follows the links where a feed has them, and the order of its entries where it does not."""

    def __init__(self, resources: list[Resource], notes: Notes) -> None:
        self._notes = notes
        self.of_kind: defaultdict[str, list[Resource]] = defaultdict(list)
        self._by_address: dict[tuple[str, str], Resource] = {}
        self._before: dict[Resource, dict[str, Resource]] = {}
        latest: dict[str, Resource] = {}
        for resource in resources:
            self.of_kind[resource.kind].append(resource)
            self._before[resource] = latest
            if resource.kind != "IntervalBlock":
                latest = {**latest, resource.kind: resource}
        for relation in ("related", "self"):
            claims: defaultdict[tuple[str, str], set[Resource]] = defaultdict(set)
            for resource in resources:
                for address in resource.links.get(relation, []):
                    claims[resource.kind, _path(address)].add(resource)
            self._by_address |= {key: owners.pop() for key, owners in claims.items() if len(owners) == 1 and key[1]}
        types = self.of_kind["ReadingType"]
        self._types_agree = all(other.fields == types[0].fields for other in types)
        self._ids = Counter(map(_identifier, self.of_kind["UsagePoint"]))

    def source_of(self, block: Resource) -> Source:
        reading = self._owner(block, "MeterReading")
        point = (reading and self._linked(reading, "UsagePoint")) or self._owner(block, "UsagePoint")
        return Source(point, self._reading_type(block, reading))

    def name_of(self, point: Resource | None) -> str:
        if point is None:
            return ""
        if self._ids[_identifier(point)] == 1:
            return _identifier(point)
        return f"{_identifier(point)} ({self.of_kind['UsagePoint'].index(point) + 1})".strip()

    def _linked(self, resource: Resource, kind: str) -> Resource | None:
        addresses = [*resource.links.get("up", []), *resource.links.get("self", [])]
        paths = [path for address in addresses for path in _ancestors(_path(address))]
        paths += map(_path, resource.links.get("related", []))
        return next((self._by_address[kind, path] for path in paths if (kind, path) in self._by_address), None)

    def _owner(self, block: Resource, kind: str) -> Resource | None:
        candidates = self.of_kind[kind]
        if len(candidates) <= 1:
            return next(iter(candidates), None)
        return self._linked(block, kind) or self._by_order(self._before[block].get(kind))

    def _reading_type(self, block: Resource, reading: Resource | None) -> Resource | None:
        types, readings = self.of_kind["ReadingType"], self.of_kind["MeterReading"]
        if self._types_agree:
            return next(iter(types), None)
        if linked := (reading and self._linked(reading, "ReadingType")) or self._linked(block, "ReadingType"):
            return linked
        if reading and len(types) == len(readings):
            return self._by_order(types[readings.index(reading)])
        if not readings and types[0].place < self.of_kind["IntervalBlock"][0].place < types[1].place:
            return self._by_order(self._before[block].get("ReadingType"))
        raise Unreadable(
            "The XML has several reading types and does not link its readings to one, so their unit and direction "
            "are unknown. Download one channel at a time, or as CSV."
        )

    def _by_order(self, resource: Resource | None) -> Resource | None:
        self._notes.warn("The feed's links are incomplete, so its entries are matched by their order.")
        return resource


def _path(address: str) -> str:
    """Feeds mix absolute and relative addresses, so only the part from the first resource on is compared."""
    match = re.search(r"(?i)(?:RetailCustomer|Subscription|UsagePoint|MeterReading|ReadingType)\b.*", address)
    return match[0] if match else address


def _ancestors(path: str) -> Iterator[str]:
    while path:
        yield path
        path = path.rpartition("/")[0]


def _identifier(point: Resource) -> str:
    return next(iter(point.links.get("self", [])), "").rpartition("/")[2]


def _readings(
    name: str, origin: Source, blocks: list[Resource], options: ReadOptions, notes: Notes
) -> tuple[tuple[bool, bool], Readings]:
    fields = origin.reading_type.fields if origin.reading_type else {}
    _check_electric(fields, origin.point)
    unit = _unit(fields, options, notes)
    flow = fields.get("flowDirection", "0")
    channel = (REACTIVE_CHANNELS if unit.is_reactive else ACTIVE_CHANNELS).get(flow)
    if channel is None:
        raise NoIntervals(f"The readings have flow direction {quote(flow)}, which is neither delivered nor received.")
    multiplier = fields.get("powerOfTenMultiplier", "0")
    if not re.fullmatch(r"[-+]?\d\d?", multiplier, re.ASCII):
        raise Unreadable(f"The power-of-ten multiplier {quote(multiplier)} is not valid. Download the file again.")

    starts = np.concatenate([block.starts for block in blocks])
    written = np.concatenate([block.values for block in blocks])
    # Some feeds give interval data a register's code, so the values have the last word.
    is_register = fields.get("accumulationBehaviour") in REGISTERS and not unit.is_power
    if is_register and np.all((in_order := written[np.argsort(starts)])[1:] >= in_order[:-1]):
        raise NoIntervals("The readings are a register's running total. Download the energy used in each interval.")
    lengths = _lengths(starts, np.concatenate([block.lengths for block in blocks]), fields)
    values = rescale(written, unit.exponent + int(multiplier))
    if len(wrong := np.flatnonzero(~(np.abs(values) < LARGEST))):
        raise Unreadable(f"The reading at {show(int(starts[wrong[0]]))} UTC is not a usable number. Download it again.")
    estimated = np.concatenate([block.estimated for block in blocks]).astype(np.bool_)
    notes.decide(f"Readings in {unit.label} × 10^{int(multiplier)} are read as {channel}.")
    millionths = to_millionths(values)
    return (unit.is_power, flow == NET), Readings(
        name,
        channel,
        starts,
        lengths,
        values=energy_of(millionths, lengths) if unit.is_power else millionths,
        estimated=estimated | (fields.get("defaultQuality") in ESTIMATED_QUALITIES),
    )


def _check_electric(fields: dict[str, str], point: Resource | None) -> None:
    service = point.fields.get("kind", "") if point else ""
    other = OTHER_UNITS.get(fields.get("uom", "")) or OTHER_COMMODITIES.get(fields.get("commodity", ""))
    if other := other or OTHER_SERVICES.get(service):
        raise NoIntervals(f"The readings are of {other}, not electric energy. Download the electric meter's intervals.")


def _unit(fields: dict[str, str], options: ReadOptions, notes: Notes) -> Unit:
    code = fields.get("uom", "0")
    if unit := UNIT_BY_CODE.get(code) or UNIT_BY_WORD.get(code.lower()):
        if options.unit and not unit.is_reactive and options.unit != unit.label.lower():
            notes.warn(f"The feed states its unit, {unit.label}, so the unit given does not apply.")
        return unit
    if code != "0":
        raise NoIntervals(f"The readings have unit code {quote(code)}, which is not electric energy or demand.")
    if not options.unit:
        raise Unreadable("The XML gives no unit for its readings. Say which unit it is; Wh is usual.", option="unit")
    return UNIT_BY_WORD[options.unit]


def _lengths(starts: NDArray[np.int64], stated: NDArray[np.int64], fields: dict[str, str]) -> NDArray[np.int64]:
    usual = fields.get("intervalLength", "")
    if re.fullmatch(r"[1-9]\d{0,8}", usual, re.ASCII):
        stated = np.where(stated == 0, int(usual), stated)
    ordered, places = np.unique(starts, return_inverse=True)
    if not stated.all() and len(ordered) > 1:
        stated = np.where(stated == 0, lengths_after(ordered)[places], stated)
    # Some feeds end each interval on its last second.
    lengths: NDArray[np.int64] = stated + (stated % MINUTE == MINUTE - 1)
    if lengths.min() > HOUR:
        raise NoIntervals("The readings are for days or months. Download intervals of an hour or less.")
    if len(wrong := np.flatnonzero(~is_length(lengths) | (starts % np.maximum(lengths, 1) != 0))):
        raise Unreadable(
            f"The reading at {show(int(starts[wrong[0]]))} UTC lasts {lengths[wrong[0]]} seconds, which does not fit "
            "the clock. Intervals must divide an hour and start on a multiple of their length."
        )
    return lengths
