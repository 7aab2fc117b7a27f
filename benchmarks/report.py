"""What a run prints. A missed target is only said; a wrong result also fails the command."""

import os
import sys

from benchmarks.timing import Timing


class Report:
    has_wrong_result = False

    def line(self, text: str) -> None:
        sys.stdout.write(f"{text}\n")
        sys.stdout.flush()

    def heading(self, text: str) -> None:
        self.line(f"\n{text} (load average {os.getloadavg()[0]:.1f})")

    def timing(self, name: str, timing: Timing) -> None:
        self.line(f"  {name:<44}{timing.wall:9.3f} s wall {timing.cpu:9.3f} s CPU {timing.peak_mb:6.0f} MB")

    def ratio(self, name: str, ours: Timing, other: Timing, *, at_most: float | None = None) -> None:
        wall, cpu = ours.wall / other.wall, ours.cpu / other.cpu
        target = f"; at most {at_most:g}×: {'met' if wall <= at_most else 'MISSED'}" if at_most else ""
        self.line(f"  {name}: {wall:.2f}× by wall time ({cpu:.2f}× by CPU){target}")

    def target(self, text: str, *, is_met: bool) -> None:
        self.line(f"  {text}: {'met' if is_met else 'MISSED'}")

    def check(self, text: str, *, holds: bool) -> None:
        self.has_wrong_result |= not holds
        self.line(f"  {text}: {'right' if holds else 'WRONG'}")
