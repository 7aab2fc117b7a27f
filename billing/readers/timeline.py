"""A table's stamps as instants."""

import numpy as np
from numpy.typing import NDArray

from billing.readers.change_days import ChangeDay, ChangeDayReader
from billing.readers.clock import DEFAULT_ZONE, Change, Clock, find_zone
from billing.readers.conventions import days_of, mark_by_days, midnight_closes_its_date, seconds_of_day
from billing.readers.notes import NoIntervals, Notes, quote
from billing.readers.series import ReadOptions, Unreadable
from billing.readers.stamps import DAY, HOUR, MINUTE
from billing.readers.tally import BLANK, Entries, Tally
from billing.readers.vocabulary import Mark


class Timeline:
    """Settles once what holds for every series. Its arrays have an item for each stamp of the tally."""

    def __init__(self, tally: Tally, options: ReadOptions, notes: Notes) -> None:
        self._when, self._stamps, self._options, self._notes = tally.when, tally.stamps(), options, notes
        self._seconds = seconds_of_day(self._stamps)
        self._days = days_of(self._stamps, self._seconds, self._when, options, notes)
        self._numbered = any(stamp.time.numbered for stamp in self._stamps)
        self._repeats = np.array([stamp.time.repeat for stamp in self._stamps])
        self._naive = np.array([stamp.time.offset is None for stamp in self._stamps])
        self._longest = tally.longest()["stamp"].astype(np.intp)
        """The stamps of the longest series, in the file's order."""
        self._close_days_at_midnight()
        self._walls = self._days * DAY + self._seconds

        self._clock = Clock(find_zone(self._zone_name()), int(self._walls.min()), int(self._walls.max()))
        offsets = np.array([stamp.time.offset or 0 for stamp in self._stamps])
        self._instants = np.where(self._naive, self._clock.to_utc(self._walls), self._walls - offsets)
        self._check_zone()
        self.mark = self._find_mark()
        self.lengths = self._stated_lengths()

        marks_ends = self.mark == "end"
        is_counted = self._numbered or bool(self._when.slots)
        self._change_reader = ChangeDayReader(self._clock, marks_ends, is_counted, bool(options.timezone), notes)
        on_day = {change: self._naive & (self._days == change.day) for change in self._clock.changes}
        self._change_days = {change: stamps for change, stamps in on_day.items() if stamps.any()}
        long_days = np.isin(self._days, [change.day for change in self._change_days if change.shift < 0])
        self._late = (self._seconds >= DAY + marks_ends) & ~long_days
        if not is_counted:
            self._late &= self._seconds > DAY
        self._spare = self._late | (self._repeats & ~long_days)

    @property
    def is_hourly(self) -> bool:
        return self._numbered and not np.any(self._seconds % HOUR)

    @property
    def is_pjm(self) -> bool:
        return self._when.is_pjm

    def borrowed_length(self, entry: np.void) -> int:
        """For a series of one interval, the length of the longest series' intervals."""
        gaps = np.diff(np.unique(self._instants[self._longest]))
        if not len(gaps):
            raise Unreadable(
                f"{self.text(entry)} is the only time in its series, so the interval's length is unknown. "
                "Add more rows, or a column with each interval's end."
            )
        sentence = f"{self.text(entry)} is alone in its series, and is taken to last {gaps.min() // MINUTE} minutes."
        self._notes.warn(sentence, topic="alone")
        return int(gaps.min())

    def text(self, entry: np.void) -> str:
        return f"Row {entry['row']}: {quote(self._stamps[entry['stamp']].text)}"

    def place(self, entries: Entries, *, is_load: bool) -> tuple[Entries, NDArray[np.int64]]:
        """One series' entries, without those that only fill a grid, and the instant that each one's stamp marks."""
        if self._spare.any():
            entries = self._without_spare_hours(entries)
        codes = entries["stamp"].astype(np.intp)
        instants, kept = self._instants[codes], np.ones(len(codes), np.bool_)
        for change, stamps in self._change_days.items():
            if len(where := np.flatnonzero(stamps[codes])):
                self._place_change_day(change, entries, where, instants, kept, is_load=is_load)
        return (entries, instants) if kept.all() else (entries[kept], instants[kept])

    def _place_change_day(
        self,
        change: Change,
        entries: Entries,
        where: NDArray[np.intp],
        instants: NDArray[np.int64],
        kept: NDArray[np.bool_],
        *,
        is_load: bool,
    ) -> None:
        steps = np.diff(self._walls[entries["stamp"][where]])
        forward, backward = np.sum(steps > 0), np.sum(steps < 0)
        if backward > forward:
            where = where[::-1]
        rows = entries[where]
        day = ChangeDay(
            change, self._walls[rows["stamp"]], rows["value"], rows["row"], self._repeats[rows["stamp"]], is_load
        )
        instants[where], kept[where] = self._change_reader.place(day, in_order=min(forward, backward) <= 3)

    def _without_spare_hours(self, entries: Entries) -> Entries:
        """A grid with room for the long day has blanks or zeros there on every other day."""
        empty = (entries["value"] == BLANK) | (entries["value"] == 0)
        if len(wrong := entries[self._late[entries["stamp"]] & ~empty]):
            if self.mark == "start" and self._seconds[wrong[0]["stamp"]] == DAY and not self._when.slots:
                raise Unreadable(
                    f"{self.text(wrong[0])} cannot start an interval. Say that stamps mark ends.",
                    option="stamps",
                    suggestion="end",
                )
            raise Unreadable(
                f"{self.text(wrong[0])} is past the end of that day in {self._clock.zone}. "
                "Give the time zone in which the clocks go back that day, or correct the row.",
                option="timezone",
            )
        return np.compress(~(self._spare[entries["stamp"]] & empty), entries)

    def _close_days_at_midnight(self) -> None:
        if (self._options.stamps or self._when.mark) == "start":
            return
        codes = self._longest[self._seconds[self._longest] <= DAY]
        if midnight_closes_its_date(self._days[codes] * DAY + self._seconds[codes]):
            self._seconds[self._seconds == 0] = DAY
            self._notes.decide("A stamp of 00:00 carries the date of the day that it closes.")

    def _zone_name(self) -> str:
        stated = self._when.zone.name if self._when.zone else None
        if stated == "UTC" and self._options.timezone not in (None, "UTC") and self._naive.any():
            self._notes.decide("The file says that its stamps are in UTC, so the time zone given does not apply.")
        return stated if stated == "UTC" else self._options.timezone or stated or DEFAULT_ZONE

    def _check_zone(self) -> None:
        if not self._naive.any():
            self._notes.decide("Stamps carry their own offset from UTC.")
            return
        self._notes.decide(f"Stamps are in {self._clock.zone}.")
        if self._options.timezone or not (self._when.zone and self._when.zone.may_be_fixed):
            return
        noons = self._clock.to_utc(np.unique(self._days[self._naive]) * DAY + DAY // 2).tolist()
        if any(map(self._clock.is_daylight, noons)):
            raise Unreadable(
                "The file names a standard time but has dates in daylight saving. Give the time zone: "
                f"{self._clock.zone} if its clock changes, or {self._clock.fixed_zone(noons[0])} if it does not.",
                option="timezone",
            )

    def _find_mark(self) -> Mark:
        when, asked = self._when, self._options.stamps
        if when.ranged or when.end_date is not None or when.end_time is not None:
            self._notes.decide("Each row gives its interval's start and end.")
            return "start"
        if asked and when.mark and asked != when.mark:
            self._notes.warn(f"The file says that stamps mark {when.mark}s, but they are read as {asked}s, as asked.")
        for mark, reason in ((asked, "as asked"), (when.mark, "as the file says")):
            if mark:
                self._notes.decide(f"Stamps mark the {mark} of each interval, {reason}.")
                return mark
        if np.ptp(self._days) and np.all(self._seconds == self._seconds[0]):
            raise NoIntervals("The file has one value a day. Export intervals of an hour or less.")
        mark = self._mark_by_days()
        if mark is None:
            first, last = (self._stamps[index].text for index in (self._walls.argmin(), self._walls.argmax()))
            raise Unreadable(
                f"The stamps run from {quote(first)} to {quote(last)}, and nothing shows whether they mark the start "
                "or the end of each interval. Say which they mark.",
                option="stamps",
            )
        self._notes.decide(f"Stamps mark the {mark} of each interval, judging by where the days begin and end.")
        return mark

    def _mark_by_days(self) -> Mark | None:
        has_zero, has_24 = np.any(self._seconds == 0), np.any(self._seconds == DAY)
        if has_24 and not has_zero:
            return "end"
        if has_zero and (self._when.slots or (self._numbered and not has_24)):
            return "start"
        # Stamps in UTC still cover whole local days.
        zone = find_zone(self._options.timezone or DEFAULT_ZONE)
        local = Clock(zone, int(self._instants.min()), int(self._instants.max())).to_wall(self._instants)
        return mark_by_days(self._walls) or mark_by_days(local) or mark_by_days(self._walls[self._longest])

    def _stated_lengths(self) -> NDArray[np.int64] | None:
        if any(stamp.length is None for stamp in self._stamps):
            return None
        lengths = np.array([stamp.length for stamp in self._stamps], np.int64)
        # By the wall clock, an interval that meets a change of the clocks is an hour too long or too short.
        for change in self._clock.changes:
            meets = np.abs(self._instants - change.at) <= HOUR
            lengths[meets] = (lengths[meets] - 1) % HOUR + 1
        # Ends are often written as the interval's last second or last minute.
        lengths = (lengths + MINUTE // 2) // MINUTE * MINUTE
        on_fives = not np.any(self._seconds % (5 * MINUTE))
        return np.where(on_fives & (lengths % (5 * MINUTE) == 4 * MINUTE), lengths + MINUTE, lengths)
