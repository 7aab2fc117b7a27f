"""Changing, extending, ending and cancelling an event. Each makes a revision, checked against every limit."""

from datetime import datetime
from fractions import Fraction

from django.db import transaction
from django.db.models import Q

from dr_programs.calendars.periods import Period, utc
from dr_programs.figures import kw
from dr_programs.limits.calls import Call
from dr_programs.models import Event, EventRevision, Nomination
from dr_programs.operations.calls import require_plausible
from dr_programs.operations.locks import lock_event
from dr_programs.operations.records import log, log_event, validate
from dr_programs.queries.limits import bound_contracts, check_call
from dr_programs.queries.members import reachable
from dr_programs.queries.replacement import nominated_kw
from dr_programs.refusals import Refusal, refuse_any
from dr_programs.signals import EventNews, Topic, announce

Action = EventRevision.Action

_WHAT_IS_LEFT = {
    "upcoming": "It has not started: change or cancel it.",
    "live": "It has started: extend it, or end it early.",
    "ended": "It is over. If its times are wrong, correct them.",
    "cancelled": "It was cancelled.",
}


@transaction.atomic
def change_event(event: Event, *, period: Period, reason: str = "", at: datetime, by: str) -> Event:
    """Moves the start or the end of an event that has not begun. An offer must then be accepted again."""
    event = locked_for(event, "changed", {"upcoming"}, at)
    if period == event.period:
        raise Refusal("The event already has this start and end.")
    if period.end <= at:
        raise Refusal("That period is already over. Choose a later one, or cancel the event.")
    return _move(event, period, Action.CHANGED, reason, at=at, by=by)


@transaction.atomic
def extend_event(event: Event, *, ends_at: datetime, reason: str = "", at: datetime, by: str) -> Event:
    event = locked_for(event, "extended", {"upcoming", "live"}, at)
    if ends_at <= event.ends_at:
        raise Refusal(f"The new end must be after the present one, {event.program.calendar.time_text(event.ends_at)}.")
    if event.rules.is_offer and at >= event.starts_at:
        raise Refusal("Customers accepted this offer for its present length. Make a new offer for the extra time.")
    return _move(event, Period(event.starts_at, ends_at), Action.EXTENDED, reason, at=at, by=by)


@transaction.atomic
def end_event(event: Event, *, ends_at: datetime | None = None, reason: str = "", at: datetime, by: str) -> Event:
    """Ends a running event now, or at a later time that is before its present end. It uses only what ran."""
    event = locked_for(event, "ended early", {"live"}, at)
    ends_at = utc(ends_at or at)
    if not (at <= ends_at < event.ends_at and ends_at > event.starts_at):
        present_end = event.program.calendar.time_text(event.ends_at)
        raise Refusal(f"The new end must be between now and the present end, {present_end}.")
    return _move(event, Period(event.starts_at, ends_at), Action.ENDED, reason, at=at, by=by)


@transaction.atomic
def cancel_event(event: Event, *, reason: str = "", at: datetime, by: str) -> Event:
    event = locked_for(event, "cancelled", {"upcoming"}, at)
    event.cancelled_at = at
    add_revision(event, Action.CANCELLED, reason, at=at, by=by)
    announce(EventNews(Topic.CANCELLATION, at, event, event.participations.filter(declined_at=None)))
    return event


@transaction.atomic
def strike_event(event: Event, *, reason: str, at: datetime, by: str) -> Event:
    """Takes back a past event that was recorded wrongly. It stays on view, and counts for nothing."""
    event = locked_for(event, "struck", {"ended"}, at)
    if not event.is_recorded:
        raise Refusal("Customers were called to this event, so it stays on the record. Correct its times instead.")
    if not reason.strip():
        raise Refusal("Give the reason for striking the event.")
    event.cancelled_at = at
    add_revision(event, Action.STRUCK, reason, at=at, by=by)
    return event


def locked_for(event: Event, verb: str, statuses: set[str], at: datetime) -> Event:
    event = lock_event(event)
    if (status := event.status(at)) not in statuses:
        raise Refusal(f"This event cannot be {verb}. {_WHAT_IS_LEFT[status]}")
    return event


def revised_call(event: Event, period: Period, called_at: datetime, contracts: frozenset[int] | None) -> Call:
    strength = (None if each is None else Fraction(each) for each in (event.setback_f, event.cycle_share))
    return Call(event.kind, period, called_at, event.period, contracts, *strength)


def _move(event: Event, period: Period, action: Action, reason: str, *, at: datetime, by: str) -> Event:
    require_plausible(period)
    asks_again = event.rules.is_offer and action != Action.ENDED
    # An offer that is made again is open to all that have not declined it, so their limits must allow it.
    contracts = bound_contracts(event, event.called_at if asks_again else at)
    refuse_any(check_call(event.program, revised_call(event, period, at, contracts), revising=event))
    _require_same_contracts(event, period, contracts)
    require_same_call(event, period)

    event.starts_at, event.ends_at = period.start, period.end
    add_revision(event, action, reason, at=at, by=by)
    event = lock_event(event)
    _drop_nominations_outside(event, at=at, by=by)
    if asks_again:
        event.participations.update(accepted_at=None)
    told = event.participations.filter(Q(contract__in=contracts) if contracts is not None else Q())
    topic = Topic.OFFER if asks_again else Topic.CHANGE if event.ends_at > at else Topic.ALL_CLEAR
    announce(EventNews(topic, at, event, told))
    return event


def _require_same_contracts(event: Event, period: Period, chosen: frozenset[int] | None) -> None:
    old_day, new_day = (event.program.calendar.day_of(start) for start in (event.starts_at, period.start))
    if old_day == new_day:
        return
    old, new = (
        set(reachable(event.program, event.kind, day).values_list("pk", flat=True)) for day in (old_day, new_day)
    )
    if old != new if chosen is None else not chosen <= new:
        raise Refusal(
            "Other contracts, options or devices are in force on that day. Cancel this event and call a new one."
        )


def require_same_call(event: Event, period: Period) -> None:
    """A revision changes only times, so it cannot give what another version of the tariff asks of a call."""
    rules = event.program.tariff_on(event.program.calendar.day_of(period.start)).events[event.kind]
    old, new = ((each.is_offer, each.is_for_chosen, each.needs_price, each.needs_kw) for each in (event.rules, rules))
    if old != new:
        raise Refusal("On that day the tariff asks for another kind of call. Cancel this event and call a new one.")


def _drop_nominations_outside(event: Event, *, at: datetime, by: str) -> None:
    """An hour that is taken out must not come back already bought, if the event is extended again."""
    for participation in event.participations.exclude(nominations=None).prefetch_related("nominations"):
        for hour, bought in nominated_kw(participation).items():
            if hour not in event.period:
                Nomination.objects.create(participation=participation, hour=hour, kw=0, made_at=at)
                what = f"{kw(bought)} for {event.program.calendar.time_text(hour)}"
                log(event, f"{participation.contract.customer}'s nomination of {what} lapsed.", at=at, by=by)


def add_revision(event: Event, action: Action, reason: str, *, detail: str = "", at: datetime, by: str) -> None:
    event.revision += 1
    event.save()
    revision = EventRevision(
        event=event,
        number=event.revision,
        action=action,
        starts_at=event.starts_at,
        ends_at=event.ends_at,
        called_at=at,
        by=by,
        reason=reason,
    )
    validate(revision)
    revision.save()
    log_event(event, f"{action.label}{detail}: {reason}" if reason else f"{action.label}.", at=at, by=by)
