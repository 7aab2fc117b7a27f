"""The values of a table, gathered by series in a compact form until the whole file has been seen."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise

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
        self.date_above = ""
        self._stamps: list[Stamp] = []
        self._used: set[int] = set()
        self._codes: dict[tuple[str, ...], int] = {}
        self._keys: dict[SeriesKey, SeriesKey] = {}
        self._spellings: dict[SeriesKey, SeriesKey] = {}
        self._pieces: dict[SeriesKey, list[bytes]] = {}
        self._count = 0

    def code(self, texts: Sequence[str], slot: str = "") -> int:
        """The code of the stamp that these cells make, or NO_STAMP."""
        key = (*texts, slot)
        code = self._codes.get(key)
        if code is None:
            limits.check_count(len(self._codes), limits.STAMPS, "different dates and times")
            stamp = self.when.read(texts, slot)
            code = self._codes[key] = len(self._stamps) if stamp else NO_STAMP
            if stamp:
                self._stamps.append(stamp)
        return code

    def first_spelling(self, key: SeriesKey) -> SeriesKey:
        """A node is known by its id, and a meter by its name in any letter case."""
        if key not in self._keys:
            plain = "" if key.node_id else unicodedata.normalize("NFKC", key.name).casefold()
            self._keys[key] = self._spellings.setdefault(key._replace(name=plain), key)
        return self._keys[key]

    def stamps(self) -> list[Stamp]:
        """By code. A stamp that no entry has, such as a total's, must not count as evidence, so another stands in."""
        stand_in = self._stamps[min(self._used)]
        return [stamp if code in self._used else stand_in for code, stamp in enumerate(self._stamps)]

    def add(self, keys: Sequence[SeriesKey], owners: NDArray[np.integer], entries: Entries) -> None:
        """Rows of entries, and for each row the place in `keys` of its series."""
        self._used.update(np.flatnonzero(np.bincount(entries["stamp"].ravel())).tolist())
        if np.any(owners[1:] < owners[:-1]):
            entries = entries.take(np.argsort(owners.astype(np.min_scalar_type(len(keys))), kind="stable"), axis=0)
        edges = [0, *np.cumsum(np.bincount(owners, minlength=len(keys))).tolist()]
        for key, (first, last) in zip(keys, pairwise(edges), strict=True):
            self._pieces.setdefault(key, []).append(entries[first:last].tobytes())
        self._count += entries.size
        limits.check_count(self._count, limits.READINGS, "values")
        limits.check_count(len(self._pieces), limits.SERIES, "series")

    def __len__(self) -> int:
        return self._count

    def longest(self) -> Entries:
        pieces = max(self._pieces.values(), key=lambda pieces: sum(map(len, pieces)))
        return np.frombuffer(b"".join(pieces), ENTRY)

    def drain(self) -> Iterator[tuple[SeriesKey, Entries]]:
        """Each series in the file's order. Its memory is given up as it goes, to make room for the result."""
        for key in list(self._pieces):
            yield key, np.frombuffer(b"".join(self._pieces.pop(key)), ENTRY)
