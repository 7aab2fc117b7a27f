"""Which contracts have a part in which events, as the dates of either change.

A part that no longer fits is set aside and never deleted, so that putting a mistyped date right brings back its
excuse, its nominations and its evidence.
"""

from datetime import datetime

from dr_programs import bulk
from dr_programs.figures import count
from dr_programs.limits.notice import Notice
from dr_programs.models import Contract, Event, Participation
from dr_programs.operations.records import log
from dr_programs.queries.members import reachable
from dr_programs.refusals import Refusal
from dr_programs.signals import EventNews, Release, Topic, announce
from dr_programs.tariffs.eligibility import Days


def covers(contract: Contract, event: Event) -> bool:
    day = contract.program.calendar.day_of(event.starts_at)
    return contract.is_in_force(Days(day, day))


def leave_events_outside(contract: Contract, *, even_if_called: bool, at: datetime, by: str) -> None:
    for part in contract.participations.filter(event__cancelled_at=None).select_related("event"):
        event = part.event
        if covers(contract, event):
            continue
        if not (even_if_called or event.is_recorded or (part.excuse and event.ends_at <= at)):
            raise Refusal(
                f"The contract's dates must still cover an event that it was called to: {event}. If it should not "
                "have been called, excuse it from that event once the event is over, and then change the dates."
            )
        part.set_aside_at = at
        part.save(update_fields=["set_aside_at"])
        log(event, f"{contract.customer} was set aside, as its contract does not cover the event.", at=at, by=by)
        if part.was_released:
            announce(Release(part, at))


def join_events(contract: Contract, *, at: datetime, by: str) -> None:
    """A contract joins the recorded events of its dates, and the coming ones of which it can still be told in time."""
    parts = {part.event_id: part for part in Participation.with_set_aside.filter(contract=contract)}
    for event in contract.program.events.standing().exclude(pk__in=contract.participations.values("event")):
        part, day = parts.get(event.pk), contract.program.calendar.day_of(event.starts_at)
        if (event.rules.is_for_chosen and not part) or not covers(contract, event):
            continue
        if not reachable(contract.program, event.kind, day).filter(pk=contract.pk).exists():
            continue
        needs_telling = part.was_released if part else not event.is_recorded
        if needs_telling and (event.rules.is_for_chosen or not _can_be_told_in_time(contract, event, at)):
            continue
        log(event, f"{contract.customer} joined{' again, as it was before' if part else ''}.", at=at, by=by)
        part = part or Participation(event=event, contract=contract, told_at=event.called_at)
        part.set_aside_at = None
        if needs_telling:
            part.told_at = part.acknowledged_revision = part.acknowledged_at = None
            part.acknowledged_by = ""
        part.save()
        if needs_telling:
            announce(EventNews(Topic.CALL, at, event, event.participations.filter(pk=part.pk)))


def refit_contracts(event: Event, *, at: datetime, by: str) -> None:
    """For an event that is over, and may have been corrected to a day on which other contracts are in force."""
    fitting = reachable(event.program, event.kind, event.program.calendar.day_of(event.starts_at))
    parts = Participation.with_set_aside.filter(event=event)
    left = event.participations.exclude(contract__in=fitting).update(set_aside_at=at)
    joined = parts.filter(contract__in=fitting, set_aside_at__gte=event.ends_at).update(set_aside_at=None)
    if event.is_recorded and not event.rules.is_for_chosen:
        told = vars(Participation(event=event, told_at=event.called_at))
        newcomers = fitting.exclude(pk__in=parts.values("contract")).values_list("pk", flat=True)
        bulk.insert(Participation, rows := [told | {"contract_id": pk} for pk in newcomers])
        joined += len(rows)
    if left or joined:
        log(event, f"On its day, {count(joined, 'contract')} joined and {left:,} were set aside.", at=at, by=by)


def _can_be_told_in_time(contract: Contract, event: Event, at: datetime) -> bool:
    calendar = contract.program.calendar
    response = event.rules.response_time(contract.terms_on(calendar.day_of(event.starts_at)))
    notices = [limit.earliest_start(at, calendar) for limit in event.rules.limits if isinstance(limit, Notice)]
    return max([at + response, *notices]) <= event.starts_at
