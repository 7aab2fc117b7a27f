"""A household's override of a load-control event."""

from datetime import datetime

from django.db import transaction

from dr_programs.figures import count
from dr_programs.models import Participation
from dr_programs.operations.locks import lock_participation
from dr_programs.operations.records import log_event
from dr_programs.refusals import Breach, Refusal, refuse_any
from dr_programs.signals import EventNews, Topic, announce


@transaction.atomic
def opt_out(participation: Participation, *, made_at: datetime | None = None, at: datetime, by: str) -> Participation:
    """Releases the customer's devices. `made_at` is for an override at the thermostat that is reported later."""
    participation = lock_participation(participation)
    event, made_at = participation.event, made_at or at
    if participation.declined_at:
        return participation
    refuse_any(opt_out_breaches(participation))
    if event.cancelled_at or not event.called_at <= made_at < event.ends_at or made_at > at:
        raise Refusal("A customer can opt out only between an event's call and its end.")
    return _set(participation, made_at, "opted out", at=at, by=by)


@transaction.atomic
def withdraw_opt_out(participation: Participation, *, at: datetime, by: str) -> Participation:
    """For one that was entered by mistake."""
    participation = lock_participation(participation)
    if not (participation.event.rules.opt_outs and participation.declined_at):
        raise Refusal("There is no opt-out to withdraw.")
    return _set(participation, None, "has not opted out after all", at=at, by=by)


def opt_out_breaches(participation: Participation) -> list[Breach]:
    event = participation.event
    if not (rules := event.rules.opt_outs):
        return [Breach("no_opt_out", f"Customers cannot opt out of this kind of event: {event.title}.")]
    year = event.program.calendar.year(event.starts_at, 1)
    used = participation.contract.participations.exclude(declined_at=None).filter(
        event__kind=event.kind,
        event__cancelled_at=None,
        event__starts_at__gte=year.start,
        event__starts_at__lt=year.end,
    )
    if rules.per_year is not None and used.count() >= rules.per_year:
        message = f"A customer may opt out of {count(rules.per_year, 'event')} a year, and this year's is used."
        return [Breach("opt_outs_per_year", message, rules.clause)]
    return []


def _set(participation: Participation, made_at: datetime | None, what: str, *, at: datetime, by: str) -> Participation:
    event = participation.event
    participation.declined_at = made_at
    participation.save()
    log_event(event, f"{participation.contract.customer} {what}.", only=participation, at=at, by=by)
    if event.status(at) in ("upcoming", "live"):
        announce(EventNews(Topic.CHANGE, at, event, event.participations.filter(pk=participation.pk)))
    return participation
