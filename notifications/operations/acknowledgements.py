"""Acknowledging a notice, by whatever channel."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet

from dr_programs.models import Participation
from dr_programs.operations.participations import acknowledge
from dr_programs.operations.records import log
from dr_programs.refusals import Breach, Refusal
from dr_programs.signals import Topic
from notifications.models import ABOUT_A_REVISION, Delivery, Notice


@transaction.atomic
def acknowledge_notice(notice: Notice, *, at: datetime, by: str) -> None:
    """A notice of a call or a change acknowledges its own revision of the event, and no later one."""
    if notice.topic == Topic.ESCALATION:
        raise Refusal("This notice was for the operator. Acknowledge the customer's own.")
    if notice.participation and notice.revision and notice.topic in ABOUT_A_REVISION:
        acknowledge(notice.participation, revision=notice.revision, at=at, by=by)
    elif Notice.objects.filter(pk=notice.pk, superseded_at=None).exists():
        if _close(Notice.objects.filter(pk=notice.pk), at=at, by=by):
            subject = notice.participation.event if notice.participation else notice.contract
            log(subject, f"{notice.contract.customer} acknowledged the notice '{notice.subject}'.", at=at, by=by)
    else:
        raise Refusal([Breach("event_changed", "A later notice has replaced this one. Answer that instead.")])


def close_notices_of(participation: Participation) -> None:
    """Those of the revision that the customer has acknowledged."""
    notices = participation.notices.filter(topic__in=ABOUT_A_REVISION, revision=participation.acknowledged_revision)
    _close(notices, at=participation.acknowledged_at, by=participation.acknowledged_by)


def _close(notices: QuerySet[Notice], *, at: datetime | None, by: str) -> int:
    closed = notices.filter(acknowledged_at=None).update(acknowledged_at=at, acknowledged_by=by, escalate_at=None)
    Delivery.objects.filter(notice__in=notices, status=Delivery.Status.PENDING, is_escalation=True).update(
        status=Delivery.Status.DROPPED, result="The notice was acknowledged before this was sent."
    )
    return closed
