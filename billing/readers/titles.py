"""What the rows above a table say about it."""

import re
from dataclasses import dataclass, replace
from typing import Self

from billing.readers import vocabulary as v
from billing.readers.series import Channel
from billing.readers.stamps import UTC_OFFSET_HOURS

ZONE_BY_WORD = {
    **dict.fromkeys(("utc", "gmt"), "UTC"),
    **dict.fromkeys(("ept", "et", "eastern", "est", "edt"), "America/New_York"),
    **dict.fromkeys(("cpt", "ct", "central", "cst", "cdt"), "America/Chicago"),
    **dict.fromkeys(("mpt", "mountain", "mst", "mdt"), "America/Denver"),
    **dict.fromkeys(("cet", "cest"), "Europe/Berlin"),
    **dict.fromkeys(("ppt", "pt", "pacific", "pst", "pdt"), "America/Los_Angeles"),
}

_LABEL = re.compile(r"(?P<key>[^\W\d][\w .]*?)\s*(?:[:=#\t]\s*)+(?P<value>[^\t]+)")
_METER_IN_PROSE = re.compile(r"\bmeter(?: (?:id|no\.?|number))? #?(?!\d+[- ]?min)([\w-]*\d[\w-]*)", re.IGNORECASE)
_ZONE_NAME = re.compile(r"\b(?:Africa|America|Asia|Australia|Canada|Etc|Europe|Pacific|US)/[\w/+-]+")
_ZONE_OFFSET = re.compile(r"\b(?:utc|gmt) ?([-+])(\d\d?)(?::?00)?(?![:\d])", re.IGNORECASE)
_MARK = re.compile(r"\b(?:interval|hour)s?[- ](ending|beginning|starting)\b(?![:\t ]*(?:\w+ )?\d)", re.IGNORECASE)
_AMOUNT = re.compile(r"\d\s*[km]?w|wh?\W*[\t:=]\s*\d", re.IGNORECASE)
"""'500 kW' and 'Peak (kW): 12' do not give the unit of the table."""
_BLOCK_WORDS = v.QUANTITY | v.QUALIFIER | v.KIND | v.METER | v.UNIT | v.LAGGING | v.LEADING | set(v.UNIT_BY_WORD)
_HEADING_WORDS = v.TIME | v.METER | v.CUSTOMER | v.IDENTIFIER | v.KIND | v.UNIT | v.TOTAL | v.QUANTITY | {"name"}
"""In 'Meter, Start date' the second cell is the next heading, not the meter's name."""
_NAME_KEYS = (v.METER, v.SERVICE_POINT - {"service"}, frozenset({"account", "acct"}))


@dataclass(frozen=True)
class Zone:
    name: str
    may_be_fixed: bool = False
    """'EST' is written both for Eastern time and for a clock that stays on standard time all year."""


@dataclass(frozen=True)
class Titles:
    meter: str = ""
    meter_rank: int = len(_NAME_KEYS)
    """A meter's own number outranks its service point's, and that outranks the account's."""
    unit: v.Unit | None = None
    flow: v.Words = frozenset()
    market: Channel | None = None
    zone: Zone | None = None
    mark: v.Mark | None = None
    multiplier: str = ""

    def after(self, cells: tuple[str, ...]) -> Self:
        """What is known once one more row has been read."""
        line = "\t".join(filter(None, cells))[:400].lstrip("# ")
        words = v.words_of(line)
        known = self._with_labels(line)
        if not words & v.MONEY and not _AMOUNT.search(line) and (unit := v.unit_in(words - {"w"})):
            known = replace(known, unit=unit)
        if flow := _flow(line, self.flow):
            known = replace(known, flow=flow)
        if words & {"timezone", "times", "timestamps", "stamps"} or ("time" in words and len(words) <= 4):
            # The moment of export has a zone too, and it need not be the data's.
            zone = None if re.search(r"\d:\d\d", _ZONE_OFFSET.sub("", line)) else zone_in(line)
            known = replace(known, zone=zone or known.zone)
        if match := _MARK.search(line):
            known = replace(known, mark=v.mark_in(v.words_of(match[1])))
        return replace(known, market=v.market_in(words) or known.market)

    def _with_labels(self, line: str) -> Self:
        known = self
        labels = [(v.words_of(match["key"]), match["value"].strip()) for match in _LABEL.finditer(line)]
        if match := _METER_IN_PROSE.search(line):
            labels.append((v.METER, match[1]))
        for key, value in labels:
            if v.words_of(value) <= _HEADING_WORDS and not re.search(r"\d", value) and key != {"timezone"}:
                continue
            if key == {"timezone"} and "local" not in v.words_of(value):
                # A name that is not understood is kept, to be refused rather than replaced by the default.
                known = replace(known, zone=zone_in(value) or Zone(value))
            if "multiplier" in key:
                known = replace(known, multiplier=value)
            for rank, nouns in enumerate(_NAME_KEYS):
                names_it = key & nouns and key <= nouns | v.IDENTIFIER | {"service", "name"}
                if names_it and rank <= known.meter_rank and value != known.meter:
                    flow = frozenset() if known.meter else known.flow
                    known = replace(known, meter=value, meter_rank=rank, flow=flow)
        return known


def zone_in(text: str) -> Zone | None:
    if match := _ZONE_NAME.search(text):
        return Zone(match[0])
    words = v.words_of(text)
    named = {ZONE_BY_WORD[word] for word in words & ZONE_BY_WORD.keys()}
    if len(regional := named - {"UTC"}) == 1:
        abbreviations = words & UTC_OFFSET_HOURS.keys()
        standard = "standard" in words or {word[-2:] for word in abbreviations} == {"st"}
        return Zone(min(regional), may_be_fixed=standard)
    if match := _ZONE_OFFSET.search(text):
        return Zone(f"Etc/GMT{-int(match[1] + match[2]):+d}")
    return Zone("UTC") if named == {"UTC"} else None


def _flow(line: str, earlier: v.Words) -> v.Words:
    """The direction that a title gives its block, if it says nothing else."""
    words = v.words_of(_METER_IN_PROSE.sub("", line))
    flow = words & (v.DELIVERED | v.RECEIVED | v.LAGGING | v.LEADING)
    if not words <= _BLOCK_WORDS or (flow & v.DELIVERED and flow & v.RECEIVED) or re.search(r"\d[-/.:]\d", line):
        return frozenset()
    # 'Energy export' and 'Generated by' are mostly about the file, not the energy.
    is_about_file = flow & {"export", "exported", "exports", "generated"}
    is_about_energy = words & {"channel", "direction", "flow"} or earlier & {"import", "imported", "imports"}
    return frozenset() if is_about_file and not is_about_energy else flow
