"""The way in: any file to its series."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, BinaryIO, NamedTuple

import numpy as np

from billing.readers import limits
from billing.readers.archive import documents, open_archive
from billing.readers.assembly import merge
from billing.readers.clock import find_zone
from billing.readers.delimited import read_delimited
from billing.readers.feed import is_xml
from billing.readers.green_button import read_green_button
from billing.readers.notes import NoIntervals, Notes, quote, subject
from billing.readers.roles import checked_roles, require_columns
from billing.readers.series import UNITS, Channel, Contents, Outline, ReadOptions, Series, Unreadable
from billing.readers.table import read_table
from billing.readers.workbook import is_workbook, read_workbook

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_OTHER_FORMATS = {
    b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old (XLS) or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "Parquet",
    b'{"': "JSON",
    b"[{": "JSON",
}


class Part(NamedTuple):
    """A sheet of a workbook, or a file in a ZIP."""

    name: str
    read: Callable[[Notes], list[Series]]


def read(source: BinaryIO, options: ReadOptions) -> Contents:
    """Reads a seekable file, whose format is told by its content. Every refusal is an `Unreadable`."""
    size = source.seek(0, io.SEEK_END)
    limits.check_size(size, limits.FILE_BYTES, "The file")
    notes = Notes()
    try:
        series = _read(source, size, _checked(options), notes, in_archive=False)
        require_columns(options.columns or {}, notes.outlines)
    except Unreadable as refusal:
        refusal.outlines = notes.outlines
        raise
    for one in series:
        if not one.channel.is_price and (negatives := np.count_nonzero(one.values < 0)):
            sentence = (
                f"{subject(one.name, one.channel)} is negative in {negatives:,} of its intervals, and is kept so."
            )
            notes.warn(sentence, topic="negative")
    names = {name: place for place, name in enumerate(dict.fromkeys(one.name for one in series))}
    series.sort(key=lambda one: (names[one.name], list(Channel).index(one.channel)))
    return Contents(series, notes.warnings, notes.layout, notes.outlines)


def glance(source: BinaryIO) -> list[Outline]:
    """The tables at the top of a file, whether or not it can be read. A ZIP has no top, so all of it is read."""
    source.seek(0)
    head = source.read(limits.MEGABYTE)
    try:
        return read(source if head.startswith(_ZIP_MARKS) else io.BytesIO(head), ReadOptions()).outlines
    except Unreadable as refusal:
        return refusal.outlines


def _checked(options: ReadOptions) -> ReadOptions:
    unit = options.unit.lower() if options.unit else None
    if unit and unit not in UNITS:
        raise Unreadable(f"{quote(unit)} is not a unit. Use one of {', '.join(UNITS)}.", option="unit")
    if options.stamps and options.stamps not in ("start", "end"):
        raise Unreadable(f"Stamps mark the 'start' or the 'end', not {quote(options.stamps)}.", option="stamps")
    if options.date_order and options.date_order not in ("dmy", "mdy"):
        raise Unreadable(f"The date order is 'dmy' or 'mdy', not {quote(options.date_order)}.", option="date_order")
    zone = find_zone(options.timezone).key if options.timezone else None
    return replace(options, unit=unit, timezone=zone, columns=checked_roles(options.columns or {}))


def _read(source: IO[bytes], size: int, options: ReadOptions, notes: Notes, *, in_archive: bool) -> list[Series]:
    source.seek(0)
    head = source.read(4_096)
    source.seek(0)
    if head.startswith(_ZIP_MARKS):
        return _read_zip(source, size, options, notes, in_archive=in_archive)
    if is_xml(head):
        limits.check_size(size, limits.XML_BYTES, "The XML")
        return read_green_button(source, options, notes)
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise NoIntervals(f"The file is {kind}. Save it as CSV, XLSX or Green Button XML, or a ZIP of them.")
    return read_table(read_delimited(source, notes), options, notes)


def _read_zip(source: IO[bytes], size: int, options: ReadOptions, notes: Notes, *, in_archive: bool) -> list[Series]:
    if in_archive:
        # Seeking backwards in a ZIP's member means unpacking it again from the start.
        limits.check_size(size, limits.WORKBOOK_BYTES, "The file")
        source = io.BytesIO(source.read())
    with open_archive(source) as archive:
        if is_workbook(archive):
            sheets = read_workbook(source, archive, notes)
            return _combine("sheet", (Part(sheet.name, partial(read_table, sheet, options)) for sheet in sheets), notes)
        if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
            raise NoIntervals("The file is a document, but not an XLSX workbook. Save it as XLSX or CSV.")
        if in_archive:
            raise Unreadable("It is a ZIP inside a ZIP. Unpack the outer one.")
        notes.decide("The file is a ZIP.")
        return _combine("file", _members(archive, options), notes)


def _members(archive: zipfile.ZipFile, options: ReadOptions) -> Iterator[Part]:
    for member in documents(archive):
        with archive.open(member) as stream:
            yield Part(member.filename, partial(_read, stream, member.file_size, options, in_archive=True))


def _combine(noun: str, parts: Iterable[Part], notes: Notes) -> list[Series]:
    found: list[tuple[str, Series]] = []
    passed_over: list[tuple[str, NoIntervals]] = []
    count = 0
    for part in parts:
        own_notes = notes.for_part()
        try:
            series = part.read(own_notes)
        except NoIntervals as refusal:
            passed_over.append((part.name, refusal))
            continue
        except Unreadable as refusal:
            message = f"In {noun} {quote(part.name)}: {refusal}"
            raise Unreadable(message, option=refusal.option, suggestion=refusal.suggestion) from None
        notes.include(own_notes)
        found += [(part.name, one) for one in series]
        count += sum(len(one.starts) for one in series)
        limits.check_count(count, limits.READINGS, "values")

    if not passed_over and not found:
        raise NoIntervals(f"There is no {noun} inside. Export the data again.")
    if not found:
        name, reason = max(passed_over, key=lambda pair: pair[1].has_data)
        raise NoIntervals(f"In {noun} {quote(name)}: {reason}", option=reason.option)
    for name, reason in passed_over:
        if reason.has_data:
            notes.warn(f"The {noun} {quote(name)} is left out: {reason}")
        else:
            notes.decide(f"The {noun} {quote(name)} has no data.")
    if _are_different_meters([one for _, one in found if not one.name]):
        notes.warn(
            f"Several {noun}s cover the same hours and name no meter, so each is a series named after its {noun}."
        )
        return merge([replace(one, name=one.name or name) for name, one in found], notes)
    return merge([one for _, one in found], notes)


def _are_different_meters(unnamed: list[Series]) -> bool:
    """Parts of one meter's data follow each other, and agree where they overlap."""
    by_channel: dict[Channel, Series] = {}
    for one in sorted(unnamed, key=lambda one: one.starts[0]):
        if earlier := by_channel.get(one.channel):
            _, here, there = np.intersect1d(one.starts, earlier.starts, assume_unique=True, return_indices=True)
            if 2 * np.sum(one.values[here] != earlier.values[there]) > min(len(one.starts), len(earlier.starts)):
                return True
        by_channel[one.channel] = one
    return False
