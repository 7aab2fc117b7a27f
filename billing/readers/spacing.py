"""The length of intervals, from the spacing of their stamps."""

import numpy as np
from numpy.typing import NDArray

from billing.readers.stamps import HOUR, MINUTE

STEADY_RUN = 6
"""Fewer equal gaps than this in succession are missing rows, not a change of interval."""


def is_length(seconds: NDArray[np.int64]) -> NDArray[np.bool_]:
    """True of a whole number of minutes that divides an hour."""
    divides: NDArray[np.bool_] = HOUR % np.maximum(seconds, 1) == 0
    return divides & (seconds >= MINUTE) & np.equal(seconds % MINUTE, 0)


def lengths_after(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """The length of the interval at each of two or more ascending starts. Where nothing fits, the gap itself."""
    gaps = np.diff(starts)
    if gaps.min() == gaps.max():
        return np.full(len(starts), gaps[0])
    edges = np.concatenate(([0], np.flatnonzero(np.diff(gaps)) + 1, [len(gaps)]))
    steady = (np.diff(edges) >= STEADY_RUN) & is_length(gaps[edges[:-1]])
    firsts = edges[:-1][steady]
    run_lengths = gaps[firsts]
    if not len(firsts):
        # A common divisor of a minute or two comes from a stray stamp, not from missing rows.
        divisor = np.gcd.reduce(gaps)
        return np.full(len(starts), divisor if divisor >= 5 * MINUTE else gaps.min())
    if np.all(run_lengths == run_lengths[0]):
        return np.full(len(starts), run_lengths[0])

    # A start between two steady runs keeps the earlier run's length for as long as that fits.
    run = np.searchsorted(firsts, np.arange(len(starts)), "right") - 1
    earlier, later = run_lengths[np.maximum(run, 0)], run_lengths[np.minimum(run + 1, len(firsts) - 1)]
    fits = (starts % earlier == 0) & (np.append(gaps, HOUR) >= earlier)
    return np.where(fits, earlier, later)
