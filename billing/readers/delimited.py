"""CSV and its relatives, read a few megabytes at a time."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice
from typing import IO, TypeVar

import charset_normalizer
import numpy as np
import polars as pl

from billing.readers import limits
from billing.readers.notes import NoIntervals, Notes
from billing.readers.series import Unreadable
from billing.readers.sheet import Block, Sheet, check_shape, frame_of, trimmed
from billing.readers.stamps import is_dated

T = TypeVar("T")

CHUNK_BYTES = 4 * limits.MEGABYTE
HEAD_BYTES = 64 * 1024
HEAD_LINES = 120
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
"""From the surrogate that stands for a byte that is not UTF-8."""
GUESSED_WESTERN = "Text that is not UTF-8 is read as Windows-1252."
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "gb18030", "cp932", "cp949", "cp950", "cp1252"]
"""Those in which Windows saves a CSV file. Offered every code page there is, the guess is mostly a rare one."""
_READING_LINE = re.compile(r"\n.*\d[-/.:]\d\d?[-/.:]\d.*[,;\t|]")


def read_delimited(source: IO[bytes], notes: Notes) -> Sheet:
    chunks = _whole_lines(_as_utf8(source, notes))
    first = next(chunks, b"")
    lines = first[:HEAD_BYTES].decode(errors="ignore").split("\n")[:HEAD_LINES]
    separator = max(SEPARATORS, key=lambda candidate: _fit(lines, candidate))
    notes.decide(f"The file is text, with columns separated by {SEPARATORS[separator]}.")
    width = max(line.count(separator) for line in lines) + 1
    return Sheet(_blocks(chain([first], chunks), separator, width), separator=separator)


def wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file is in, if any."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and head.count(0) < 0.6 * len(head):
            return encoding
    return None


def _as_utf8(source: IO[bytes], notes: Notes) -> Iterator[bytes]:
    data = source.read(CHUNK_BYTES)
    head = data[:HEAD_BYTES]
    encoding = wide_encoding(head) or _other_script(head, notes) or "utf-8"
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if encoding == "utf-8" else "replace")
    while data:
        if encoding != "utf-8" or not data.isascii() or decoder.getstate()[0]:
            # Files joined end to end have a byte-order mark at each joint.
            text = decoder.decode(data).replace("\ufeff", "")
            try:
                data = text.encode()
            except UnicodeEncodeError:
                notes.decide(GUESSED_WESTERN)
                data = text.translate(_WINDOWS_1252).encode(errors="replace")
            data = data.replace("\xa0".encode(), b" ")
        data = data.rstrip(b"\0\x1a")
        if b"\0" in data:
            raise NoIntervals("The file has null bytes, so it is damaged or not CSV. Export it as CSV or XLSX.")
        yield data
        data = source.read(CHUNK_BYTES)


def _other_script(head: bytes, notes: Notes) -> str | None:
    """Statistics cannot tell code pages apart by a few accents, so only whole words of high bytes are put to them."""
    lines = [line for line in head.splitlines()[:-1] if re.search(rb"[\x80-\xff]{4}", line)]
    text = b"\n".join(lines)
    if text.decode(errors="replace").count("\ufffd") < 2 * len(lines) or not lines:
        return None
    match = charset_normalizer.from_bytes(text, cp_isolation=_CODE_PAGES).best()
    if match is None or match.encoding.startswith("utf"):
        return None
    notes.warn(f"The text is not UTF-8, and is taken to be {match.encoding}. If names look wrong, save it as UTF-8.")
    return match.encoding


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The same text with Unix line ends, cut only between rows."""
    rest = b""
    for chunk in chunks:
        text, held = rest + chunk, b""
        if b"\r" in text:
            if text.endswith(b"\r"):
                text, held = text[:-1], b"\r"
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = _last_row_end(text)
        rest = text[cut:] + held
        if len(rest) > limits.LINE_BYTES:
            raise NoIntervals("A line is over a megabyte long, so the file is not a table. Export it as CSV.")
        if cut:
            yield text[:cut]
    if rest:
        yield rest.removesuffix(b"\r") + b"\n"


def _last_row_end(text: bytes) -> int:
    cut = text.rfind(b"\n") + 1
    if b'"' in text and text.count(b'"', 0, cut) % 2:
        # A quote left open near the end is a cell with a line break; one left open for longer is a stray.
        opening = text.rfind(b'"', 0, cut)
        row_start = text.rfind(b"\n", 0, opening) + 1
        if row_start and cut - opening < 1_000:
            return row_start
    return cut


def _fit(lines: list[str], separator: str) -> tuple[int, int]:
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines]
    split = [row for row in rows if len(row) > 1]
    return sum(map(is_dated, split)), len(split)


def _blocks(chunks: Iterator[bytes], separator: str, width: int) -> Iterator[Block]:
    next_row = 1
    with ThreadPoolExecutor(1) as splitter:
        # Each chunk is split on another core while the one before it is interpreted.
        begun = ((chunk, splitter.submit(_regular_frame, chunk, separator, width)) for chunk in filter(None, chunks))
        for chunk, regular in _one_behind(begun):
            if (frame := regular.result()) is None:
                frame = frame_of(_irregular_rows(chunk, separator, next_row))
                width = max(width, frame.width)
            yield Block.from_frame(frame, first_row=next_row)
            next_row += frame.height


def _one_behind(items: Iterator[T]) -> Iterator[T]:
    held = list(islice(items, 1))
    for item in items:
        yield held.pop()
        held.append(item)
    yield from held


def _regular_frame(chunk: bytes, separator: str, width: int) -> pl.DataFrame | None:
    """The quick way, for a row on each line and quotes only around whole cells."""
    lines, quoted = int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))), b'"' in chunk
    check_shape(lines, width)
    if quoted and (b' "' in chunk or b'="' in chunk):
        return None
    header = separator.join(map(str, range(width))).encode() + b"\n"
    try:
        frame = pl.read_csv(header + chunk, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if frame.height != lines:
        return None
    padded = quoted or b" " in chunk or (separator != "\t" and b"\t" in chunk)
    return trimmed(frame) if padded else frame


def _irregular_rows(chunk: bytes, separator: str, first_row: int) -> list[list[str]]:
    rows: list[list[str]] = []
    # ="0071" is how exports stop a spreadsheet from dropping leading zeros.
    text = re.sub(r'="([^"\n]*)"', r"\1", chunk.decode(errors="replace"))
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True):
            if any("\n" in cell and _READING_LINE.search(cell[:1_000]) for cell in row):
                break
            rows.append(row)
        else:
            return rows
    except csv.Error:
        pass
    raise Unreadable(f"Row {first_row + len(rows)}: a quotation mark is never closed. Close it or remove it.")
