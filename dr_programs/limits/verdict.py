"""A call checked against all the limits of its kind."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from dr_programs.limits.calls import Call, History, Limit
from dr_programs.limits.caps import EventsPerDay, EventsPerYear, Gap, HoursPerDay, HoursPerYear
from dr_programs.limits.contracts import AnnouncedMonth, DaysPerSeason, EventsPerContract, HoursPerSeason
from dr_programs.limits.market import MarketCondition
from dr_programs.limits.notice import Notice
from dr_programs.limits.strength import ControlStrength
from dr_programs.limits.timing import ClockHour, InSeason, InWindow, MaxDuration, MinDuration
from dr_programs.refusals import Breach

AnyLimit = Annotated[
    Notice
    | ClockHour
    | MinDuration
    | MaxDuration
    | InSeason
    | InWindow
    | HoursPerDay
    | HoursPerYear
    | EventsPerDay
    | EventsPerYear
    | Gap
    | MarketCondition
    | HoursPerSeason
    | DaysPerSeason
    | EventsPerContract
    | AnnouncedMonth
    | ControlStrength,
    Field(discriminator="rule"),
]


def breaches(call: Call, history: History, limits: Sequence[Limit], *, is_emergency: bool) -> Iterator[Breach]:
    yearly_hours = [limit for limit in limits if isinstance(limit, HoursPerYear)]
    for limit in limits:
        if not (isinstance(limit, MinDuration) and any(limit.is_waived(call, history, cap) for cap in yearly_hours)):
            yield from limit.check(call, history)
    yield from _overlap(call, history, is_emergency)


def _overlap(call: Call, history: History, is_emergency: bool) -> Iterator[Breach]:
    """No contract is in two emergencies at once, or in two other events. It may be in one of each."""
    for other in history.events:
        chosen = [contracts for contracts in (call.contracts, other.contracts) if contracts is not None]
        share_a_contract = not chosen or frozenset.intersection(*chosen)
        if other.is_emergency == is_emergency and other.period.overlaps(call.period) and share_a_contract:
            yield Breach(
                "overlap",
                f"It overlaps the {other.kind.replace('_', ' ')} event on "
                f"{history.calendar.period_text(other.period)}. Change that event, or keep clear of it.",
            )
            return
