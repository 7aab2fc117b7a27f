"""The OpenADR events that one device may fetch. Every read starts from the deliveries that were addressed to it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from django.db.models import Q

from dr_programs.calendars.periods import DAY, Period
from dr_programs.models import Contact, Participation
from notifications.channels.base import invites_answer
from notifications.models import ABOUT_A_REVISION, ALARMS, Delivery, Notice, Ven
from notifications.openadr.signals import Signal, control_signals, level, site_signals

_SERVED_AFTER_THE_END = 7 * DAY
_LOWEST_PRIORITY = 3


@dataclass(frozen=True)
class Publication:
    """An event as it now stands for a site or one of its resources; or a notice that is about no event."""

    id: str
    name: str
    notices: Sequence[Notice]
    """Oldest first."""
    period: Period
    modified_at: datetime
    signals: Sequence[Signal]
    answers: Sequence[str]
    """The report payloads that it asks for."""
    unfetched: Sequence[Delivery]
    priority: int = _LOWEST_PRIORITY
    is_cancelled: bool = False
    resource: str = ""

    def is_active(self, at: datetime) -> bool:
        """An early end is news too, so an event that is over stays until the device has fetched that."""
        return at < self.period.end or bool(self.unfetched)


def publications_for(ven: Ven, at: datetime) -> list[Publication]:
    """Newest first."""
    since = at - _SERVED_AFTER_THE_END
    deliveries = (
        Delivery.objects.filter(contact=ven.contact_id, channel=Contact.Channel.OPENADR)
        .filter(Q(notice__expires_at__gt=since) | Q(notice__participation__event__ends_at__gt=since))
        .exclude(status=Delivery.Status.DROPPED)
    )
    published, by_participation = [], defaultdict(list)
    for delivery in deliveries.select_related("notice"):
        if delivery.notice.participation_id:
            by_participation[delivery.notice.participation_id].append(delivery)
        elif not delivery.notice.superseded_at:
            published.append(_of_notice(delivery, at))

    # Notices are read before their events, so the notice that a device answers is never newer than what it was shown.
    notices = defaultdict(list)
    for notice in Notice.objects.filter(participation__in=by_participation).order_by("id"):
        notices[notice.participation_id].append(notice)
    participations = Participation.objects.filter(pk__in=by_participation).prefetch_related(
        "contract__terms", "nominations", "event__program__versions", "event__revisions", "event__replacement_prices"
    )
    for participation in participations:
        site = _of_event(participation, notices[participation.pk], by_participation[participation.pk], at)
        published += [site, *_of_resources(site)]
    return sorted(published, key=lambda each: -each.notices[0].pk)


def resource_id(name: str) -> str:
    """A resource's name may hold any character, and an id may not."""
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def _of_notice(delivery: Delivery, at: datetime) -> Publication:
    notice = delivery.notice
    period = Period(notice.created_at, notice.expires_at)
    return Publication(
        id=f"notice-{notice.pk}",
        name=notice.subject,
        notices=[notice],
        period=period,
        modified_at=notice.created_at,
        signals=[Signal("ALERT_OTHER", notice.text, period)],
        answers=["ACKNOWLEDGE"] if invites_answer(notice) else [],
        unfetched=_unfetched([delivery], at),
    )


def _of_event(
    participation: Participation, notices: Sequence[Notice], deliveries: Sequence[Delivery], at: datetime
) -> Publication:
    event = participation.event
    is_cancelled = bool(event.cancelled_at or participation.declined_at or participation.was_released)
    signals = [] if is_cancelled else list(site_signals(participation))
    if alarms := [notice.text for notice in notices if notice.topic in ALARMS and not notice.superseded_at]:
        signals.append(Signal("ALERT_OTHER", " ".join(alarms), event.period))
    is_open_offer = not (is_cancelled or participation.is_bound)
    answers = ["ACCEPT", "DECLINE"] if is_open_offer else ["ACKNOWLEDGE"]
    changes = [
        *(notice.created_at for notice in notices),
        *(revision.called_at for revision in event.revisions.all()),
        *(price.offered_at for price in event.replacement_prices.all()),
        *(nomination.made_at for nomination in participation.nominations.all()),
        participation.accepted_at,
        participation.declined_at,
        participation.set_aside_at,
    ]
    return Publication(
        id=f"event-{participation.pk}",
        name=str(event),
        notices=notices,
        period=event.period,
        modified_at=max(filter(None, changes)),
        signals=signals,
        answers=answers if is_open_offer or any(notice.needs_answer for notice in notices) else [],
        unfetched=_unfetched(deliveries, at),
        priority=_LOWEST_PRIORITY - (0 if is_cancelled else level(participation)),
        is_cancelled=is_cancelled,
    )


def _of_resources(site: Publication) -> Iterator[Publication]:
    """Targets belong to a whole event, so each resource has its own. One that a revision leaves out is cancelled."""
    instructions = [notice.control for notice in site.notices if notice.control or notice.topic in ABOUT_A_REVISION]
    for name in dict.fromkeys(control["device"] for controls in instructions for control in controls):
        own = [control for control in instructions[-1] if control["device"] == name]
        yield replace(
            site,
            id=f"{site.id}-{resource_id(name)}",
            signals=[signal for control in own for signal in control_signals(control, site.period)],
            is_cancelled=site.is_cancelled or not own,
            resource=name,
        )


def _unfetched(deliveries: Sequence[Delivery], at: datetime) -> list[Delivery]:
    """A notice that is fetched after it was superseded or has expired tells the customer nothing."""
    return [
        delivery
        for delivery in deliveries
        if delivery.status != Delivery.Status.DELIVERED
        and not delivery.notice.superseded_at
        and at < delivery.notice.expires_at
    ]
