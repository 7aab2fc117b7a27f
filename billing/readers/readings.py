"""A table's entries as series: each value given its interval, and demand turned into energy."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from billing.readers.assembly import Readings, assemble, energy_of
from billing.readers.labels import SeriesKey
from billing.readers.notes import NoIntervals, Notes, subject
from billing.readers.series import Channel, ReadOptions, Series, Unreadable
from billing.readers.spacing import is_length, lengths_after
from billing.readers.stamps import DAY, HOUR, MINUTE
from billing.readers.tally import BLANK, Entries, Tally
from billing.readers.timeline import Timeline

RISING_RUN = 24
"""So many values without a fall are more likely a register's than a load's."""


def series_of(tally: Tally, options: ReadOptions, notes: Notes) -> list[Series]:
    if not tally:
        return []
    timeline = Timeline(tally, options, notes)
    found: dict[SeriesKey, list[Series]] = {}
    for key, entries in tally.drain():
        if readings := _readings(key, entries, timeline, notes):
            found[key] = assemble(readings, notes)
            _check_not_register(key, found[key], notes)
        else:
            notes.warn(f"{subject(key.name, key.channel)} has no values.", topic="empty series")

    # PJM gives one name to all the nodes of a station.
    nodes = Counter(name for name, _ in {(key.name, key.node_id) for key in found})
    energy = {(key.name, key.channel): series for key, series in found.items() if not key.is_power}
    return [
        replace(one, name=f"{key.name} ({key.node_id})") if nodes[key.name] > 1 else one
        for key, series in found.items()
        for one in series
        if not (key.is_power and _is_covered(one, energy.get((key.name, key.channel), [])))
    ]


def _is_covered(demand: Series, energy: list[Series]) -> bool:
    return any(one.starts[0] <= demand.starts[0] and demand.starts[-1] <= one.starts[-1] for one in energy)


def _readings(key: SeriesKey, entries: Entries, timeline: Timeline, notes: Notes) -> Readings | None:
    entries, instants = timeline.place(entries, is_load=key.channel is Channel.KWH)
    valued = entries["value"] != BLANK
    if not valued.any():
        return None
    if timeline.lengths is not None:
        lengths = timeline.lengths[entries["stamp"]]
    else:
        lengths = _spaced_lengths(key, entries, instants, timeline)
    if not valued.all():
        notes.warn(
            f"{timeline.text(entries[valued.argmin()])} has no {key.channel} value, so it is missing.",
            topic="blank",
            count=int(np.sum(~valued)),
        )
        entries, instants, lengths = entries[valued], instants[valued], lengths[valued]
    _check_lengths(entries, instants, lengths, timeline)
    values = entries["value"]
    return Readings(
        name=key.name,
        channel=key.channel,
        starts=instants - lengths if timeline.mark == "end" else instants,
        lengths=lengths,
        values=energy_of(values, lengths) if key.is_power else values,
        estimated=entries["estimated"],
        rows=entries["row"],
        versions=entries["version"],
    )


def _spaced_lengths(
    key: SeriesKey, entries: Entries, instants: NDArray[np.int64], timeline: Timeline
) -> NDArray[np.int64]:
    # Price files often hold only the hours that matter.
    if timeline.is_hourly or (key.channel.is_price and not np.any(instants % HOUR)):
        return np.full(len(instants), HOUR)
    if key.channel.is_price and timeline.is_pjm:
        return np.full(len(instants), 5 * MINUTE)
    # Going back in time from an interval's end is the same as going forward from its start.
    marks = -instants[::-1] if timeline.mark == "end" else instants
    if len(marks) > 1 and np.all(marks[1:] > marks[:-1]):
        lengths = lengths_after(marks)
    else:
        ordered, places = np.unique(marks, return_inverse=True)
        if len(ordered) == 1:
            return np.full(len(instants), timeline.borrowed_length(entries[0]))
        lengths = lengths_after(ordered)[places]
    return lengths[::-1] if timeline.mark == "end" else lengths


def _check_lengths(
    entries: Entries, instants: NDArray[np.int64], lengths: NDArray[np.int64], timeline: Timeline
) -> None:
    uniform = lengths.min() == lengths.max()
    if len(wrong := np.flatnonzero(~is_length(lengths[:1] if uniform else lengths))):
        length = int(lengths[wrong[0]])
        refusal = NoIntervals if lengths.min() >= DAY - HOUR else Unreadable
        raise refusal(
            f"{timeline.text(entries[wrong[0]])} makes an interval of {length / MINUTE:g} minutes. "
            "Export intervals of whole minutes that divide an hour, such as 5, 15, 30 or 60."
        )
    step = int(lengths[0]) if uniform else lengths
    if len(wrong := np.flatnonzero(instants // step * step != instants)):
        raise Unreadable(
            f"{timeline.text(entries[wrong[0]])} is not on a boundary of the {lengths[wrong[0]] // MINUTE}-minute "
            "intervals around it. Correct it or remove the row."
        )


def _check_not_register(key: SeriesKey, series: list[Series], notes: Notes) -> None:
    values = series[0].values
    if key.channel.is_price or key.is_power or len(values) < RISING_RUN or np.any(values[1:] < values[:-1]):
        return
    if np.mean(values[1:] > values[:-1]) < 0.5:
        return
    sentence = f"{subject(key.name, key.channel)} only ever rises, like a cumulative register."
    if key.may_be_register:
        raise Unreadable(f"{sentence} Export the energy used in each interval.")
    notes.warn(f"{sentence} It is read as the energy used in each interval.", topic="rising")
