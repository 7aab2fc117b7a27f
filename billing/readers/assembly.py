"""Readings in any order, with any repeats, made into series."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from billing.readers.clock import show
from billing.readers.notes import Notes
from billing.readers.series import SCALE, Channel, Series, Unreadable
from billing.readers.stamps import HOUR, MINUTE


@dataclass(frozen=True)
class Readings:
    name: str
    channel: Channel
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]
    """Seconds."""
    values: NDArray[np.int64]
    estimated: NDArray[np.bool_]
    rows: NDArray[np.uint32] | None = None
    versions: NDArray[np.uint8] | None = None
    """A higher version of a price replaces a lower."""

    @property
    def subject(self) -> str:
        return f"{self.name} {self.channel}".strip()


def energy_of(demand: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """To the nearest millionth."""
    per_hour = HOUR // lengths
    return np.sign(demand) * ((np.abs(demand) + per_hour // 2) // per_hour)


def assemble(readings: Readings, notes: Notes) -> list[Series]:
    """A series for each length of interval."""
    starts, lengths = readings.starts, readings.lengths
    if np.all(starts[1:] >= starts[:-1] + lengths[:-1]) and lengths.min() == lengths.max():
        values, estimated = np.ascontiguousarray(readings.values), np.ascontiguousarray(readings.estimated)
        return [Series(readings.name, readings.channel, int(lengths[0]) // MINUTE, starts, values, estimated)]

    kept = _without_repeats(readings, notes)
    if len(overlaps := np.flatnonzero(starts[kept][1:] < (starts + lengths)[kept][:-1])):
        first, second = kept[overlaps[0]], kept[overlaps[0] + 1]
        raise Unreadable(
            f"{_where(readings, first, second)}{readings.subject} has intervals of {lengths[first] // MINUTE} and "
            f"{lengths[second] // MINUTE} minutes that overlap at {show(int(starts[second]))} UTC. Keep one length."
        )
    groups = [kept[lengths[kept] == length] for length in dict.fromkeys(lengths[kept].tolist())]
    series = [
        Series(
            readings.name,
            readings.channel,
            int(lengths[group[0]]) // MINUTE,
            starts[group],
            readings.values[group],
            readings.estimated[group],
        )
        for group in groups
    ]
    if len(series) > 1:
        minutes = " and ".join(str(one.minutes) for one in series)
        notes.warn(f"{readings.subject} has intervals of {minutes} minutes; each is its own series.", topic="lengths")
    return series


def merge(series: list[Series], notes: Notes) -> list[Series]:
    """Joins the series that are parts of one meter's channel."""
    groups: defaultdict[tuple[str, Channel], list[Series]] = defaultdict(list)
    for one in series:
        groups[one.name, one.channel].append(one)
    merged = []
    for (name, channel), parts in groups.items():
        if len(parts) == 1:
            merged += parts
            continue
        readings = Readings(
            name,
            channel,
            starts=np.concatenate([part.starts for part in parts]),
            lengths=np.concatenate([np.full(len(part.starts), part.minutes * MINUTE) for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            estimated=np.concatenate([part.estimated for part in parts]),
        )
        # Each part has been through `assemble` already, so a change of length is not news.
        merged += assemble(readings, notes if len({part.minutes for part in parts}) < len(parts) else Notes())
    return merged


def _without_repeats(readings: Readings, notes: Notes) -> NDArray[np.intp]:
    """The places of the readings to keep, in order of time."""
    versions = np.zeros(len(readings.starts), np.uint8) if readings.versions is None else readings.versions
    order = np.lexsort((readings.estimated, ~versions, readings.lengths, readings.starts))
    repeats = np.append(False, (np.diff(readings.starts[order]) == 0) & (np.diff(readings.lengths[order]) == 0))
    best = order[np.flatnonzero(~repeats)[np.cumsum(~repeats) - 1]]
    rivals = repeats & (versions[order] == versions[best])
    if len(conflicts := np.flatnonzero(rivals & (readings.values[order] != readings.values[best]))):
        first, second = sorted((best[conflicts[0]], order[conflicts[0]]))
        one, other = (f"{(Decimal(int(readings.values[at])) / SCALE).normalize():f}" for at in (first, second))
        raise Unreadable(
            f"{_where(readings, first, second)}{readings.subject} has two different values, {one} and {other}, for the "
            f"interval from {show(int(readings.starts[first]))} UTC. Remove the wrong duplicate, or if they belong to "
            "different meters or directions, label them."
        )
    if rivals.any():
        notes.warn(f"{readings.subject} repeats {rivals.sum():,} of its values; each counts once.", topic="repeats")
    return order[~repeats]


def _where(readings: Readings, first: np.intp, second: np.intp) -> str:
    if readings.rows is None:
        return "The series "
    return f"Rows {readings.rows[first]} and {readings.rows[second]}: "
