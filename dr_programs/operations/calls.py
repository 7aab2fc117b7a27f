"""Calling an event, and recording one that was called elsewhere."""

from dataclasses import replace
from datetime import datetime

from django.db import transaction

from dr_programs import bulk
from dr_programs.calendars.periods import DAY, FIRST_YEAR, HOUR, LAST_YEAR, Period, utc
from dr_programs.models import Event, EventRevision, Participation, ReplacementPrice
from dr_programs.operations.locks import lock_program
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.records import log_event, validate
from dr_programs.queries.limits import check_call
from dr_programs.refusals import INVALID, Breach, Refusal, refuse_any
from dr_programs.signals import EventNews, Topic, announce


@transaction.atomic
def call_event(proposal: Proposal, *, received_at: datetime | None = None, at: datetime, by: str) -> Event:
    """Calls the event now, with its notices. `received_at` is when a market operator's call reached the utility."""
    proposal = _locked(proposal, received_at or at)
    event = checked_call(proposal, received_at=received_at, at=at)
    _create(event, proposal, EventRevision.Action.CALLED, at=at, by=by)
    announce(EventNews(Topic.OFFER if event.rules.is_offer else Topic.CALL, at, event, event.participations.all()))
    return event


@transaction.atomic
def record_event(proposal: Proposal, *, called_at: datetime, at: datetime, by: str) -> Event:
    """Enters an event that is over, under the same limits. Customers count as told, and offers as accepted."""
    if max(proposal.period.end, utc(called_at)) > at:
        raise Refusal("Only an event that is over can be recorded. Call one that is still to come, so that notices go.")
    proposal = _locked(proposal, called_at)
    event = _checked(proposal, called_at)
    event.is_recorded = True
    _create(event, proposal, EventRevision.Action.RECORDED, at=at, by=by)
    event.participations.update(told_at=called_at, accepted_at=called_at if event.rules.is_offer else None)
    return event


def checked_call(proposal: Proposal, *, received_at: datetime | None = None, at: datetime) -> Event:
    """The event that `call_event` would store, unsaved, or its refusal: a dry run."""
    event = _checked(proposal, received_at or at)
    if proposal.period.end <= at:
        raise Refusal("That period is already over. To enter an event that has happened, record it as a past event.")
    if received_at and not event.rules.relayed:
        raise Refusal("A time of receipt belongs only to a call that is passed on from the market operator.")
    if received_at and not at - DAY <= received_at <= at:
        raise Refusal("The market operator's call must have been received within the last day.")
    return event


def require_plausible(period: Period) -> None:
    if not (period.start.year >= FIRST_YEAR and period.end.year <= LAST_YEAR):
        raise Refusal(f"An event must fall between the years {FIRST_YEAR} and {LAST_YEAR}.")
    if period.length > 366 * DAY:
        raise Refusal("The event would last more than a year. Check the date of its end.")


def _locked(proposal: Proposal, called_at: datetime) -> Proposal:
    return replace(proposal, program=lock_program(proposal.program.pk), called_at=utc(called_at))


def _checked(proposal: Proposal, called_at: datetime) -> Event:
    require_plausible(proposal.period)
    refuse_any(check_call(proposal.program, proposal.as_call(called_at)))
    event = Event(
        program=proposal.program,
        kind=proposal.kind,
        starts_at=proposal.period.start,
        ends_at=proposal.period.end,
        called_at=utc(called_at),
        note=proposal.note,
        requested_kw=proposal.requested_kw,
        price_per_kwh=proposal.price_per_kwh,
        setback_f=proposal.setback_f,
        cycle_share=proposal.cycle_share,
    )
    validate(event)
    refuse_any(Breach(INVALID, fault) for fault in proposal.faults(event.rules))
    return event


def _create(event: Event, proposal: Proposal, action: EventRevision.Action, *, at: datetime, by: str) -> None:
    contract_ids = list(proposal.contracts.values_list("pk", flat=True))
    event.save()
    event.revisions.create(
        number=1, action=action, starts_at=event.starts_at, ends_at=event.ends_at, called_at=event.called_at, by=by
    )
    unanswered = vars(Participation(event=event))
    for batch in bulk.batches(contract_ids, 10_000):
        bulk.insert(Participation, [unanswered | {"contract_id": pk} for pk in batch])
    for hour, price in zip(event.period.touched(HOUR), proposal.replacement_prices, strict=False):
        if price is not None:
            row = ReplacementPrice(event=event, hour=hour, price_per_kwh=price, offered_at=event.called_at)
            validate(row)
            row.save()
    log_event(event, f"{action.label} in {event.program}.", at=at, by=by)
