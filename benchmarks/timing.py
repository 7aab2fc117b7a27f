"""The time and memory that a piece of work takes."""

import resource
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from statistics import median


@dataclass(frozen=True)
class Timing:
    wall: float
    cpu: float
    """Of all this process's threads, but of no server that it talks to."""
    peak_mb: float
    """The most that the process has held since it started."""

    def times(self, factor: float) -> "Timing":
        return replace(self, wall=self.wall * factor, cpu=self.cpu * factor)


def timed(work: Callable[[], object]) -> Timing:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(wall, cpu, peak_bytes / 1e6)


def typical(timings: Iterable[Timing]) -> Timing:
    """The median times, and the highest memory."""
    rounds = list(timings)
    return Timing(median(t.wall for t in rounds), median(t.cpu for t in rounds), max(t.peak_mb for t in rounds))
