"""Readings in any order, with any repeats, made into series."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from billing.readers.clock import show
from billing.readers.notes import Notes, subject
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
        return subject(self.name, self.channel)

    def only(self, wanted: NDArray[np.bool_]) -> "Readings":
        return Readings(
            self.name,
            self.channel,
            self.starts[wanted],
            self.lengths[wanted],
            self.values[wanted],
            self.estimated[wanted],
        )


def join(parts: list[Readings]) -> Readings:
    return Readings(
        parts[0].name,
        parts[0].channel,
        starts=np.concatenate([part.starts for part in parts]),
        lengths=np.concatenate([part.lengths for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        estimated=np.concatenate([part.estimated for part in parts]),
    )


def energy_of(demand: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """To the nearest millionth."""
    per_hour = HOUR // lengths
    return (demand + per_hour // 2) // per_hour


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
            f"{readings.subject} has intervals of {lengths[first] // MINUTE} and {lengths[second] // MINUTE} minutes "
            f"that overlap at {show(int(starts[second]))} UTC{_where(readings, first, second)}. Keep one length."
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
        notes.warn(f"{readings.subject} has intervals of {minutes} minutes; each length is its own series.")
    return series


def merge(series: list[Series], notes: Notes) -> list[Series]:
    """Joins the series that are parts of one meter's channel."""
    groups: defaultdict[tuple[str, Channel], list[Series]] = defaultdict(list)
    for one in series:
        groups[one.name, one.channel].append(one)
    merged = []
    for parts in groups.values():
        merged += assemble(join(list(map(_readings_of, parts))), notes) if parts[1:] else parts
    return merged


def _readings_of(series: Series) -> Readings:
    lengths = np.full(len(series.starts), series.minutes * MINUTE)
    return Readings(series.name, series.channel, series.starts, lengths, series.values, series.estimated)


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
            f"{readings.subject} has two different values, {one} and {other}, for the interval from "
            f"{show(int(readings.starts[first]))} UTC{_where(readings, first, second)}. Remove the wrong duplicate, "
            "or if they belong to different meters or directions, label them."
        )
    if rivals.any():
        notes.warn(f"{readings.subject} repeats {rivals.sum():,} of its values; each counts once.", topic="repeats")
    return np.compress(~repeats, order)


def _where(readings: Readings, first: np.intp, second: np.intp) -> str:
    return "" if readings.rows is None else f" (rows {readings.rows[first]} and {readings.rows[second]})"
