"""A grid emergency: the emergency kind of several programs, each called within its own limits."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from dr_programs.calendars.periods import HOUR, Period, ceiling
from dr_programs.limits.search import soonest_start
from dr_programs.limits.timing import ClockHour
from dr_programs.models import Event, Program
from dr_programs.operations.calls import call_event
from dr_programs.operations.proposals import Proposal
from dr_programs.queries.limits import time_to_tell
from dr_programs.refusals import Refusal
from dr_programs.tariffs.kinds import EventKind


@dataclass(frozen=True)
class Plan:
    program: Program
    kind: str
    rules: EventKind
    start: datetime

    @property
    def title(self) -> str:
        return self.rules.title

    def period(self, length: timedelta) -> Period:
        keeps_to_the_hour = self.rules.limit(ClockHour)
        return Period(self.start, ceiling(self.start + length, HOUR) if keeps_to_the_hour else self.start + length)


def emergency_plans(at: datetime) -> list[Plan]:
    """For each program whose tariff has a kind for it."""
    plans = []
    for program in Program.objects.prefetch_related("versions"):
        today = program.calendar.day_of(at)
        kinds = program.tariff_on(today).events if any(v.first_day <= today for v in program.versions.all()) else {}
        for name, rules in kinds.items():
            if rules.in_grid_emergency:
                plans.append(
                    Plan(program, name, rules, soonest_start(at + time_to_tell(rules), program.calendar, rules.limits))
                )
                break
    return plans


def call_grid_emergency(
    program_ids: Collection[int],
    *,
    length: timedelta,
    note: str = "",
    price_per_kwh: Decimal | None = None,
    at: datetime,
    by: str,
) -> dict[Program, Event | Refusal]:
    """Each call is a transaction of its own, so that one refusal holds back no other."""
    results: dict[Program, Event | Refusal] = {}
    for plan in emergency_plans(at):
        if plan.program.pk in program_ids:
            price = price_per_kwh if plan.rules.needs_price else None
            try:
                proposal = Proposal(plan.program, plan.kind, plan.period(length), note=note, price_per_kwh=price)
                results[plan.program] = call_event(proposal, at=at, by=by)
            except Refusal as refusal:
                results[plan.program] = refusal
    return results
