import numpy as np

from billing.readers.series import Channel, Series
from billing.readings import Layer, Readings
from tests.support import world as w

HOUR = w.period("2025-06-13 14:00", 1)
FIRST_HALF = 36  # 18:00 UTC


def layer(minutes, *values):
    """From 14:00. None is a gap."""
    slots = np.array([n for n, value in enumerate(values) if value is not None])
    starts = int(HOUR.start.timestamp()) + slots * minutes * 60
    present = np.array([values[n] for n in slots], np.int64)
    return Layer.of(Series("M", Channel.KWH, minutes, starts, present, np.zeros(len(slots), bool)))


def halves(*layers):
    readings = Readings(HOUR)
    for each in layers:
        readings.lay(each)
    found = readings.half_hours()
    return [int(found.values[n]) if found.known[n] else None for n in (FIRST_HALF, FIRST_HALF + 1)]


def test_packing_loses_nothing():
    days, values, quality = zip(*layer(15, -1, 0, None, 2**62).pack(), strict=True)
    unpacked = Layer.unpack(15, days, values, quality)
    assert unpacked.values[unpacked.present].tolist() == [-1, 0, 2**62]


def test_a_half_hour_that_lacks_an_interval_is_unknown_rather_than_low():
    assert halves(layer(15, 1, 2, 3, None)) == [3, None]


def test_a_later_layer_replaces_only_the_intervals_that_it_has():
    assert halves(layer(15, 1, 2, 3, 4), layer(15, None, 20)) == [21, 7]


def test_another_length_replaces_the_whole_hour_so_that_nothing_counts_twice():
    assert halves(layer(15, 1, 2, 3, 4), layer(30, 50)) == [50, None]


def test_gaps_are_the_exact_intervals_between_readings():
    assert layer(5, 1, None, None, 4, 5, None, 7).gaps() == [
        w.period("2025-06-13 14:05", "14:15"),
        w.period("2025-06-13 14:25", "14:30"),
    ]
