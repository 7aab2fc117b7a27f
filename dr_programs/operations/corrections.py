"""Putting right the record of an event that is over. It keeps its identity, and so all that was decided about it."""

from dataclasses import replace
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F

from dr_programs.calendars.periods import HOUR, Period, floor, utc
from dr_programs.models import Event, EventRevision, Nomination, Participation
from dr_programs.operations.calls import require_plausible
from dr_programs.operations.locks import lock_event
from dr_programs.operations.membership import refit_contracts
from dr_programs.operations.revisions import add_revision, locked_for, require_same_call, revised_call
from dr_programs.queries.limits import bound_contracts, check_call
from dr_programs.refusals import Refusal, refuse_any

Action = EventRevision.Action


@transaction.atomic
def correct_times(
    event: Event, *, period: Period, called_at: datetime | None = None, reason: str, at: datetime, by: str
) -> Event:
    """The corrected event must be within the limits too. Only a recorded event's `called_at` can have been wrong."""
    event = locked_for(event, "corrected", {"ended"}, at)
    old_period, old_call, called_at = event.period, event.called_at, utc(called_at or event.called_at)
    if not reason.strip():
        raise Refusal("Give the reason for the correction. Customers see it on any adjustment.")
    if (period, called_at) == (old_period, old_call):
        raise Refusal("The event already has these times.")
    if called_at != old_call and not event.is_recorded:
        raise Refusal("Firmload sent this event's notices, so the time of its call is known and stays.")
    if max(period.end, called_at) > at:
        raise Refusal("The corrected event must be over too. For time that is still to come, call a new event.")
    if called_at >= period.end and old_call < old_period.end:
        told = event.program.calendar.time_text(called_at)
        raise Refusal(f"The event would have ended before customers were told of it, on {told}. Check the dates.")
    _require_within_limits(event, period, called_at, at)

    event.starts_at, event.ends_at, event.called_at = period.start, period.end, called_at
    event.corrections += 1
    event.save()
    event = lock_event(event)
    _move_call(event, old_call)
    if not period.overlaps(old_period):
        _move_hours(event, floor(period.start, HOUR) - floor(old_period.start, HOUR))
    refit_contracts(event, at=at, by=by)
    calendar = event.program.calendar
    was = calendar.period_text(old_period) + f", called {calendar.time_text(old_call)}" * (called_at != old_call)
    add_revision(event, Action.CORRECTED, reason.strip(), detail=f" from {was}", at=at, by=by)
    return lock_event(event)


@transaction.atomic
def restore_event(event: Event, *, reason: str, at: datetime, by: str) -> Event:
    """Takes back a striking. The event counts again, with its waivers, excuses and nominations."""
    event = lock_event(event)
    if not event.is_struck:
        raise Refusal("Only an event that was struck from the record can be restored.")
    if not reason.strip():
        raise Refusal("Give the reason for restoring the event.")
    _require_within_limits(event, event.period, event.called_at, at)
    event.cancelled_at = None
    refit_contracts(event, at=at, by=by)
    add_revision(event, Action.RESTORED, reason.strip(), at=at, by=by)
    return event


def _require_within_limits(event: Event, period: Period, called_at: datetime, at: datetime) -> None:
    require_plausible(period)
    call = revised_call(event, period, called_at, bound_contracts(event, at))
    breaches = check_call(event.program, call, revising=event)
    if called_at != event.called_at or event.is_struck:
        # No part of it can be taken as announced and counted already. Its month was announced when it was first called.
        as_new = check_call(event.program, replace(call, announced=None), revising=event)
        breaches += [breach for breach in as_new if breach.code != "announced_month"]
    refuse_any(dict.fromkeys(breaches))
    require_same_call(event, period)


def _move_call(event: Event, old_call: datetime) -> None:
    """What was taken to have happened at the call moves with it."""
    parts = Participation.with_set_aside.filter(event=event)
    parts.filter(told_at=old_call).update(told_at=event.called_at)
    parts.filter(accepted_at=old_call).update(accepted_at=event.called_at)
    event.replacement_prices.filter(offered_at=old_call).update(offered_at=event.called_at)


def _move_hours(event: Event, shift: timedelta) -> None:
    """Prices and nominations are for clock hours. They go with an event that is moved clear of its old time."""
    event.replacement_prices.update(hour=F("hour") + shift)
    Nomination.objects.filter(participation__event=event).update(hour=F("hour") + shift)
    withdrawn = Participation.with_set_aside.filter(event=event).exclude(supply_ends_at=None)
    withdrawn.update(supply_ends_at=F("supply_ends_at") + shift, interrupt_by=F("interrupt_by") + shift)
