"""What stops a statement: data that a calculation needs and lacks."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import Period, merged
from dr_programs.figures import listed


@dataclass(frozen=True)
class Remark:
    """A hold or a finding: a public code, and what it means for this statement."""

    code: str
    message: str
    event_id: int | None = None
    """The event on whose page a hold is put right."""


class Held(Exception):
    def __init__(self, *holds: Remark) -> None:
        super().__init__(*holds)
        self.holds = holds


def runs_text(starts: Iterable[datetime], length: timedelta, calendar: Calendar) -> str:
    """Intervals joined into runs, the first few by name."""
    runs = merged(Period.of(start, length) for start in starts)
    return listed(map(calendar.period_text, runs), at_most=3)
