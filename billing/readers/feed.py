"""The entries of a Green Button (NAESB ESPI) Atom feed, parsed without holding the document."""

import codecs
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from typing import IO

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from billing.readers import limits
from billing.readers.delimited import wide_encoding
from billing.readers.notes import NoIntervals, quote
from billing.readers.series import Unreadable
from billing.readers.stamps import DAY, YEARS

ESTIMATED_QUALITIES = frozenset({"7", "8", "9", "10", "12"})
"""Edited by hand, estimated from a reference day, interpolated, questionable and projected."""

_RESOURCES = frozenset({"UsagePoint", "MeterReading", "ReadingType", "IntervalBlock"})
_INSTANTS = range((YEARS.start - 1970) * 365 * DAY, (YEARS.stop - 1970) * 365 * DAY)


@dataclass(eq=False)
class Resource:
    kind: str
    place: int
    """Its position among the feed's resources."""
    links: dict[str, list[str]]
    """The addresses of its entry, by relation."""
    fields: dict[str, str] = field(default_factory=dict)
    starts: "array[int]" = field(default_factory=lambda: array("q"))
    lengths: "array[int]" = field(default_factory=lambda: array("q"))
    """Zero where a reading gives none."""
    values: "array[float]" = field(default_factory=lambda: array("d"))
    estimated: "array[int]" = field(default_factory=lambda: array("b"))

    @property
    def address(self) -> str:
        return next(iter(self.links.get("self") or self.links.get("up") or []), "")


def is_xml(head: bytes) -> bool:
    text = head.decode(wide_encoding(head) or "utf-8", errors="ignore")
    return re.match(r"[\s\ufeff]*<(?:[?!]|[\w:.-]+(?:\s+[\w:.-]+\s*=|\s*>\s*<|\s*/>))", text) is not None


def parse_feed(source: IO[bytes]) -> list[Resource]:
    collector = _Collector()
    parser = DefusedXMLParser(target=collector)
    try:
        for text in _decoded(source):
            parser.feed(text)
        parser.close()
    except DefusedXmlException:
        raise Unreadable("The XML declares entities, which Green Button files never do. Download it again.") from None
    except ParseError as error:
        raise Unreadable(f"The XML is damaged or incomplete ({error}). Download it again.") from None
    return collector.resources


def _decoded(source: IO[bytes]) -> Iterator[str]:
    """Everything that is read from a feed is ASCII, so a wrong declaration of its encoding need not matter."""
    head = source.read(limits.MEGABYTE)
    decoder = codecs.getincrementaldecoder(wide_encoding(head[:1_000]) or "utf-8")("replace")
    first = decoder.decode(head).lstrip("\ufeff \t\r\n")
    if re.match(r"(?i)<!doctype html|<html", first):
        raise NoIntervals("The file is a web page. Export the data as CSV, XLSX or Green Button XML.")
    return chain([first], map(decoder.decode, iter(lambda: source.read(limits.MEGABYTE), b"")))


class _Collector:
    """Goes by local names, because utilities put the elements in all sorts of namespaces."""

    def __init__(self) -> None:
        self.resources: list[Resource] = []
        self._path: list[str] = []
        self._text: list[str] = []
        self._links: dict[str, list[str]] = {}
        self._open: list[Resource] = []
        self._reading: dict[str, str] | None = None
        self._readings = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition("}")[2]
        self._path.append(name)
        self._text.clear()
        if len(self._path) > limits.XML_DEPTH:
            raise Unreadable("The XML is nested too deeply to be a Green Button file. Download it again.")
        if name == "IntervalReading":
            self._reading = {}
        elif name == "entry":
            self._links = {}
        elif name == "link":
            address = attributes.get("href", "").partition("?")[0].strip().rstrip("/")
            self._links.setdefault(attributes.get("rel", ""), []).append(address)
        elif name in _RESOURCES:
            self._open.append(Resource(name, len(self.resources), self._links))
            self.resources.append(self._open[-1])
            limits.check_count(len(self.resources), limits.XML_ENTRIES, "entries")

    def data(self, text: str) -> None:
        self._text.append(text)

    def end(self, tag: str) -> None:
        name = self._path.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        if name in _RESOURCES:
            self._open.pop()
        elif name == "IntervalReading":
            if self._open and self._reading is not None:
                self._add(self._open[-1], self._reading)
            self._reading = None
        elif self._reading is not None:
            # A reading may have several qualities, and one estimate among them is enough.
            if name != "quality" or text in ESTIMATED_QUALITIES:
                self._reading[name] = text
        elif self._open and text:
            self._open[-1].fields.setdefault(name, text)

    def close(self) -> None:
        """Required of a parser's target."""

    def _add(self, block: Resource, reading: dict[str, str]) -> None:
        self._readings += 1
        if not reading.get("value"):
            return
        try:
            start, length = _instant(reading["start"]), int(reading.get("duration") or 0)
            value = float(reading["value"])
        except (KeyError, ValueError):
            start = length = -1
        if start not in _INSTANTS or not 0 <= length < 400 * DAY:
            shown = ", ".join(f"{key} {quote(reading.get(key, ''))}" for key in ("start", "duration", "value"))
            raise Unreadable(f"Reading {self._readings} of the XML is not valid: {shown}. Download the file again.")
        block.starts.append(start)
        block.lengths.append(length)
        block.values.append(value)
        block.estimated.append("quality" in reading)


def _instant(text: str) -> int:
    """Unix seconds by the standard; some utilities write milliseconds or ISO 8601."""
    if text.isdigit():
        return int(text) // 1_000 if len(text) == 13 else int(text)
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError(text)
    return int(moment.timestamp())
