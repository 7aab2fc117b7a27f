"""Limits that each contract uses up for itself."""

from abc import abstractmethod
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import Literal

from dr_programs.calendars.local import Calendar, day_text
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import Period
from dr_programs.calendars.seasons import Seasons, seasons_text, seasons_touched
from dr_programs.figures import count, hours, number
from dr_programs.limits.calls import Call, History, Limit, Member
from dr_programs.spec import Amount, Count

_NAMED_AT_MOST = 5


class ContractLimit(Limit):
    @abstractmethod
    def objections_of(self, member: Member, call: Call, calendar: Calendar) -> Iterator[str]: ...

    def objections(self, call: Call, history: History) -> Iterator[str]:
        found = [
            f"{member.name}: {objection}"
            for member in history.members.values()
            if (objection := next(self.objections_of(member, call, history.calendar), None))
        ]
        if len(found) > _NAMED_AT_MOST:
            found[_NAMED_AT_MOST:] = [f"It also stops {count(len(found) - _NAMED_AT_MOST, 'other contract')}."]
        if found:
            yield " ".join(found)


class HoursPerSeason(ContractLimit):
    """An event uses no more of a contract's hours than the limit that it chose."""

    rule: Literal["hours_per_season"]
    hours: Amount
    seasons: Seasons

    def describe(self) -> str:
        return f"At most {count(self.hours, 'hour')} for each contract in {seasons_text(self.seasons, 'or')}"

    def objections_of(self, member: Member, call: Call, calendar: Calendar) -> Iterator[str]:
        own = member.option.within_limit(call.period) if member.option else call.period
        for season in seasons_touched(self.seasons, own, calendar):
            used = sum((period.shared(season) for period in member.periods(call.kind)), timedelta(0))
            if (needed := hours(own.shared(season))) > (left := self.hours - hours(used)):
                yield (
                    f"it needs {count(needed, 'hour')}, and {number(max(left, Fraction(0)), 2)} of "
                    f"{number(self.hours, 2)} remain "
                    f"in the season to {day_text(calendar.last_day(season))}. Shorten it, or leave this customer out."
                )


class DaysPerSeason(ContractLimit):
    """A day on which the customer was asked counts, whatever it answered."""

    rule: Literal["days_per_season"]
    seasons: Seasons

    def describe(self) -> str:
        return f"On no more days than each contract chose, in {seasons_text(self.seasons, 'or')}"

    def objections_of(self, member: Member, call: Call, calendar: Calendar) -> Iterator[str]:
        if not member.option or (most := member.option.most_days) is None:
            return
        periods: list[Period] = [member.option.within_limit(call.period), *member.periods(call.kind)]
        days = {day for period in periods for day in calendar.days(period)}
        for season in seasons_touched(self.seasons, periods[0], calendar):
            if sum(calendar.day(day).start in season for day in days) > most:
                yield (
                    f"it chose at most {count(most, 'day')} in the season to {day_text(calendar.last_day(season))}. "
                    "Leave this customer out."
                )


class EventsPerContract(ContractLimit):
    """Over the contract's whole life. A failure counts if it came before the call, and its month is settled."""

    rule: Literal["events_per_contract"]
    events: Count
    more_after_a_failure: Count = 0

    def describe(self) -> str:
        more = f", and {self.more_after_a_failure} more after each failure" if self.more_after_a_failure else ""
        return f"At most {count(self.events, 'event')} in a contract's term{more}"

    def objections_of(self, member: Member, call: Call, calendar: Calendar) -> Iterator[str]:
        failures = sum(event.has_failed and event.period.end <= call.called_at for event in member.events)
        used, allowed = len(member.periods(call.kind)), self.events + self.more_after_a_failure * failures
        if call.announced is None and used >= allowed:
            advice = " If it has failed since, settle that month first." if self.more_after_a_failure else ""
            yield f"it has had the {count(allowed, 'event')} of this kind that its term allows.{advice}"


class AnnouncedMonth(ContractLimit):
    rule: Literal["announced_month"]

    def describe(self) -> str:
        return "In the month that was announced to the customer"

    def objections_of(self, member: Member, call: Call, calendar: Calendar) -> Iterator[str]:
        month = month_of(calendar.day_of(call.period.start))
        is_as_before = call.announced is not None and month_of(calendar.day_of(call.announced.start)) == month
        if member.test_month != month and not is_as_before:
            told = f"it was told {member.test_month:%B %Y}" if member.test_month else "no month was announced"
            yield f"{told}. Set the test month on its contract, which tells the customer."
