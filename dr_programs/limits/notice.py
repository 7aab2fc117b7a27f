"""How long before an event its call must come."""

from collections.abc import Iterator
from datetime import datetime, time
from typing import Literal, Self

from pydantic import StrictBool, model_validator

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, MINUTE, ceiling, utc
from dr_programs.figures import duration
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.spec import Minutes


class Notice(Limit):
    """The call comes `minutes` ahead, or on an earlier day (and then no later than `by` on the day before).

    A revision needs the same notice of any time that it adds.
    """

    rule: Literal["notice"]
    minutes: Minutes | None = None
    day_before: StrictBool = False
    by: time | None = None
    extension_needs_notice: StrictBool = True
    """False where customers must stay down until they are released, as in an emergency."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.minutes is not None) == self.day_before or (self.by and not self.day_before):
            raise ValueError("give either minutes, or day_before = true with an optional time `by`")
        return self

    def describe(self) -> str:
        if self.minutes is not None:
            return f"Called at least {duration(self.minutes * MINUTE)} ahead" if self.minutes else "Called in advance"
        return f"Called by {self.by:%H:%M} on the day before" if self.by else "Called on an earlier day"

    def earliest_start(self, called_at: datetime, calendar: Calendar) -> datetime:
        if self.minutes is not None:
            return utc(called_at) + self.minutes * MINUTE
        local = calendar.local(called_at)
        too_late_for_tomorrow = self.by is not None and local.time() > self.by
        return calendar.day(local.date() + DAY * (2 if too_late_for_tomorrow else 1)).start

    def objections(self, call: Call, history: History) -> Iterator[str]:
        earliest = self.earliest_start(call.called_at, history.calendar)
        earliest_text = history.calendar.time_text(ceiling(earliest, MINUTE))
        for added in call.added:
            if added.start >= earliest:
                continue
            if added.start == call.period.start:
                yield f"The event must be {self.describe().lower()}: it can start no sooner than {earliest_text}."
            elif self.extension_needs_notice:
                yield (
                    f"Added time must be {self.describe().lower()}, which is past for "
                    f"{history.calendar.clock(added.start)}. A new event can start from {earliest_text}."
                )
