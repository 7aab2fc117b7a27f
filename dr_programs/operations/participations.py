"""The evidence on one contract's part in an event: told, acknowledged, accepted, and the facts settlement needs."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db import transaction

from dr_programs import bulk
from dr_programs.models import Participation
from dr_programs.operations.locks import lock_event, lock_participation
from dr_programs.operations.records import correct_event, log, log_event, store
from dr_programs.refusals import Breach, Refusal
from dr_programs.signals import Acknowledgement, EventNews, Topic, announce

FACTS = ("pjm_penalty", "agreed_base_kw", "caused_instability", "already_down")

_MARK_TOLD = "UPDATE dr_programs_participation SET told_at = %s WHERE id = %s AND (told_at IS NULL OR told_at > %s)"


def mark_told(participation_ids: Iterable[int], *, at: datetime) -> None:
    """Keeps the earliest time at which a notice left."""
    for pk in participation_ids:
        bulk.execute(_MARK_TOLD, at, pk, at)


def correct_told(participation_id: int, *, at: datetime | None) -> None:
    """For when a notice that had left turns out not to have arrived. An acknowledgement shows that one did."""
    Participation.objects.filter(pk=participation_id, acknowledged_at=None).update(told_at=at)


def note_failures(contract_id: int, failed: Mapping[int, bool]) -> None:
    """By event, as settlement found. A failure may entitle the utility to another test."""
    for event_id, has_failed in failed.items():
        own = Participation.objects.filter(contract=contract_id, event=event_id)
        own.exclude(has_failed=has_failed).update(has_failed=has_failed)


@transaction.atomic
def acknowledge(participation: Participation, *, revision: int, at: datetime, by: str) -> Participation:
    """Records that the customer has seen this revision. The first acknowledgement of a revision is the one kept."""
    participation = _at_revision(participation, revision)
    if not participation.is_acknowledged:
        participation.acknowledged_revision = revision
        participation.acknowledged_at = at
        participation.acknowledged_by = by
        participation.told_at = participation.told_at or at
        participation.save()
        log(participation.event, f"{participation.contract.customer} acknowledged revision {revision}.", at=at, by=by)
        announce(Acknowledgement(participation))
    return participation


@transaction.atomic
def answer_offer(participation: Participation, *, revision: int, accept: bool, at: datetime, by: str) -> Participation:
    """An answer is final for its revision, and also acknowledges it."""
    participation = _at_revision(participation, revision)
    event = participation.event
    if event.cancelled_at or not event.rules.is_offer:
        raise Refusal("There is no offer to answer.")
    if participation.accepted_at or participation.declined_at:
        if accept == bool(participation.accepted_at):
            return participation
        raise Refusal(f"The offer was already {'accepted' if participation.accepted_at else 'declined'}.")
    if at > event.answer_by:
        raise Refusal(
            [Breach("offer_closed", f"The offer closed at {event.program.calendar.time_text(event.answer_by)}.")]
        )
    participation.accepted_at, participation.declined_at = (at, None) if accept else (None, at)
    participation.save()
    summary = f"{participation.contract.customer} {'accepted' if accept else 'declined'} the offer."
    log_event(event, summary, only=participation, at=at, by=by)
    return acknowledge(participation, revision=revision, at=at, by=by)


@transaction.atomic
def warn_of_excess(participation: Participation, *, half_hour: datetime, kw: Decimal, at: datetime) -> None:
    """Once in each event."""
    event = lock_event(participation.event)
    own = event.participations.filter(pk=participation.pk)
    if event.status(at) == "live" and own.filter(exceeded_at=None).update(exceeded_at=half_hour, exceeded_kw=kw):
        log(event, f"{participation.contract.customer} was above its firm load, at {kw:,} kW.", at=at, by="Firmload")
        announce(EventNews(Topic.EXCESS, at, event, own))


@transaction.atomic
def record_facts(
    participation: Participation,
    *,
    pjm_penalty: Decimal | None = None,
    agreed_base_kw: Decimal | None = None,
    caused_instability: bool = False,
    already_down: bool = False,
    at: datetime,
    by: str,
) -> Participation:
    """Sets all the facts that settlement cannot get from a meter."""
    participation = lock_participation(participation)
    participation.pjm_penalty = pjm_penalty
    participation.agreed_base_kw = agreed_base_kw
    participation.caused_instability = caused_instability
    participation.already_down = already_down
    _store(participation, at=at, by=by)
    return participation


@transaction.atomic
def amend_facts(participation: Participation, *, at: datetime, by: str, **facts: Any) -> Participation:
    """Sets some of the facts, and leaves the others as they are."""
    participation = lock_participation(participation)
    return record_facts(participation, **{name: getattr(participation, name) for name in FACTS} | facts, at=at, by=by)


@transaction.atomic
def excuse(participation: Participation, *, reason: str, at: datetime, by: str) -> Participation:
    """Spares the customer the event's penalties, for a reason that its statement will show."""
    if not reason.strip():
        raise Refusal("Give the reason for excusing the customer.")
    return _set_excuse(participation, reason.strip(), at=at, by=by)


@transaction.atomic
def withdraw_excuse(participation: Participation, *, at: datetime, by: str) -> Participation:
    return _set_excuse(participation, "", at=at, by=by)


def _set_excuse(participation: Participation, reason: str, *, at: datetime, by: str) -> Participation:
    participation = lock_participation(participation)
    participation.excuse = reason
    _store(participation, at=at, by=by)
    return participation


def _store(participation: Participation, *, at: datetime, by: str) -> None:
    if change := store(participation, at=at, by=by, part_of=participation.event):
        correct_event(
            participation.event, change.rpartition(str(participation))[2].lstrip(": "), only=participation, at=at
        )


def _at_revision(participation: Participation, revision: int) -> Participation:
    participation = lock_participation(participation)
    if not participation.event.announced_revision <= revision <= participation.event.revision:
        raise Refusal([Breach("event_changed", "The event has changed. Read it as it now stands, and answer again.")])
    return participation
