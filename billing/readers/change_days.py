"""The ways in which files write the days when the clocks change."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from billing.readers.clock import Change, Clock, second_pass, show
from billing.readers.notes import Notes
from billing.readers.series import Unreadable
from billing.readers.stamps import DAY, HOUR
from billing.readers.tally import BLANK


@dataclass(frozen=True)
class ChangeDay:
    """One series' rows on a day of change, oldest first."""

    change: Change
    walls: NDArray[np.int64]
    values: NDArray[np.int64]
    rows: NDArray[np.uint32]
    repeats: NDArray[np.bool_]
    """True where the file marks a stamp as the repeated hour."""
    is_load: bool
    """False of received and reactive energy, which are often zero."""

    @property
    def date(self) -> str:
        return show(self.change.day * DAY)[:10]

    @property
    def seconds(self) -> NDArray[np.int64]:
        return self.walls - self.change.day * DAY


@dataclass(frozen=True)
class ChangeDayReader:
    clock: Clock
    marks_ends: bool
    is_counted: bool
    """The stamps are numbers or column headings, which may count from midnight instead of following the clock."""
    is_zone_given: bool
    notes: Notes

    def place(self, day: ChangeDay, *, in_order: bool) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """The instant of each stamp, and whether it is a real interval rather than a filler."""
        return self._spring(day) if day.change.shift > 0 else self._autumn(day, in_order=in_order)

    def _spring(self, day: ChangeDay) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        opens, closes = day.change.window
        instants, real = self.clock.to_utc(day.walls), day.values != BLANK
        skipped = real & (day.walls >= opens) & (day.walls < closes)
        twins = real & np.isin(day.walls, day.walls[skipped] + day.change.shift)
        if not twins.any():
            if np.any(day.walls[skipped] > opens) or (skipped.any() and not self.marks_ends):
                self.notes.warn(f"{show(opens)} does not exist in {self.clock.zone}; it is read as {show(closes)}.")
            return instants, real | (day.walls < opens) | (day.walls > closes)

        # An end of 02:00 closes the last real interval before the change, and then 03:00 is the filler.
        if self.marks_ends and np.any(day.values[day.walls == closes] == 0):
            skipped = real & (day.walls > opens) & (day.walls <= closes)
        last_hour = day.seconds > DAY - HOUR - (0 if self.marks_ends else 1)
        if self.is_counted and not np.any(real & last_hour) and day.seconds[real].max() >= DAY - 2 * HOUR:
            self.notes.decide(f"The 23 hours of {day.date} are counted from midnight.")
            return day.walls - day.change.before, real
        # Zeros show that the hour is a filler only if the plant was running on either side of it.
        around = real & (day.walls >= opens - HOUR) & (day.walls <= closes + HOUR)
        if not day.values[skipped].any() and (self.is_zone_given or not day.is_load or day.values[around].any()):
            self.notes.warn(f"The zeros in the hour that the clocks skip on {day.date} are left out.")
            return instants, ~skipped
        row = day.rows[skipped & (day.values != 0)][0] if day.values[skipped].any() else day.rows[skipped][0]
        raise Unreadable(
            f"Row {row}: the file has readings in the hour from {show(opens)}, which {self.clock.zone} skips, so its "
            f"clock has no daylight saving. If it keeps standard time all year, the time zone "
            f"{self.clock.fixed_zone(day.change.at)} reads it.",
            option="timezone",
            suggestion=self.clock.fixed_zone(day.change.at),
        )

    def _autumn(self, day: ChangeDay, *, in_order: bool) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        opens, closes = day.change.window
        walls, repeats = day.walls, day.repeats
        late = day.seconds >= DAY + self.marks_ends
        kept = ~((late | repeats) & (day.values == BLANK))
        if np.any(late & kept):
            last_late = np.flatnonzero(late)[-1]
            if not (in_order and last_late + 1 < len(walls) and walls[last_late + 1] <= closes + HOUR):
                self.notes.warn(f"The 25 hours of {day.date} are counted from midnight: hour 25 is the day's last.")
                return walls - day.change.before, kept
            self.notes.decide(f"Hour 25 of {day.date} is listed after hour 2, so it is the repeated hour.")
            walls, repeats = np.where(late, day.seconds - DAY + opens, walls), repeats | late

        doubtful = kept & (walls >= opens) & (walls < closes)
        if self.marks_ends:
            # The first of the two hours ends at 01:00 by the new clock, and at 02:00 by the old. Files write either.
            by_new_clock = np.sum(kept & (walls == opens)) > np.sum(kept & (walls == closes))
            if not by_new_clock and doubtful.any():
                doubtful = kept & (walls > opens) & (walls <= closes)
        instants = self.clock.to_utc(walls)
        if not doubtful.any():
            return instants, kept
        second = repeats[doubtful] if repeats[doubtful].any() else np.array(second_pass(walls[doubtful].tolist()))
        instants[doubtful] = walls[doubtful] - np.where(second, day.change.after, day.change.before)
        if not second.any():
            self.notes.warn(
                f"The hour from {show(opens)} happens twice in {self.clock.zone}, but the file has it once; the second "
                f"is missing. If the clock has no daylight saving, use {self.clock.fixed_zone(day.change.at)}."
            )
        elif not in_order and not repeats.any():
            self.notes.warn(f"The rows are out of order, so the repeated hour of {day.date} is taken as listed.")
        return instants, kept
