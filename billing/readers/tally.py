"""The values of a table, gathered by series in a compact form until the whole file has been seen."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from billing.readers import limits
from billing.readers.labels import SeriesKey
from billing.readers.time_columns import Stamp, TimeColumns

NO_STAMP = -1
BLANK = np.iinfo(np.int64).min
ENTRY = np.dtype([("value", "i8"), ("stamp", "i4"), ("row", "u4"), ("estimated", "?"), ("version", "u1")])
"""A value as written. Blank ones are kept, because their stamps show the interval's length and the rows' order."""

Entries = NDArray[np.void]


class Tally:
    def __init__(self, when: TimeColumns) -> None:
        self.when = when
        self.stamps: list[Stamp] = []
        self._codes: dict[tuple[str, ...], int] = {}
        self._pieces: dict[SeriesKey, list[bytes]] = {}
        self._count = 0

    def code(self, texts: Sequence[str], slot: str = "") -> int:
        """The place in `stamps` of what these cells say, or NO_STAMP."""
        key = (*texts, slot)
        code = self._codes.get(key)
        if code is None:
            limits.check_count(len(self._codes), limits.STAMPS, "different dates and times")
            stamp = self.when.read(texts, slot)
            code = self._codes[key] = len(self.stamps) if stamp else NO_STAMP
            if stamp:
                self.stamps.append(stamp)
        return code

    def add(self, key: SeriesKey, entries: Entries) -> None:
        self._pieces.setdefault(key, []).append(entries.tobytes())
        self._count += len(entries)
        limits.check_count(self._count, limits.READINGS, "values")
        limits.check_count(len(self._pieces), limits.SERIES, "series")

    def longest(self) -> Entries:
        pieces = max(self._pieces.values(), key=lambda pieces: sum(map(len, pieces)), default=[])
        return np.frombuffer(b"".join(pieces), ENTRY)

    def drain(self) -> Iterator[tuple[SeriesKey, Entries]]:
        """Each series in the file's order. Its memory is given up as it goes, to make room for the result."""
        for key in list(self._pieces):
            yield key, np.frombuffer(b"".join(self._pieces.pop(key)), ENTRY)
