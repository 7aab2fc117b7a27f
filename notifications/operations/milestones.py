"""The notices that the clock brings about: a reminder before an event, and an all-clear at its end."""

from datetime import datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from dr_programs.calendars.periods import DAY, MINUTE
from dr_programs.models import Event, Participation
from dr_programs.operations.locks import lock_event
from dr_programs.signals import EventNews, Topic
from notifications.models import Milestone
from notifications.operations.writing import drop_unsent_all_clears, write_event_notices

_LONGEST_LEAD = 2 * DAY
_WORTH_AN_ALL_CLEAR_FOR = DAY


def write_due_milestones(at: datetime) -> None:
    live = Event.objects.standing().filter(is_recorded=False).select_related("program")
    coming = live.filter(_unwritten(Topic.REMINDER, "starts_at"), starts_at__range=(at, at + _LONGEST_LEAD))
    for event in coming:
        if _reminder_is_due(event, at):
            _write(event, Topic.REMINDER, event.starts_at, at)
    ended = live.filter(_unwritten(Topic.ALL_CLEAR, "ends_at"), ends_at__range=(at - _WORTH_AN_ALL_CLEAR_FOR, at))
    # A corrected end is no new end: its customers were released when the event was first thought to be over.
    for event in ended.exclude(corrections__gt=0, milestones__topic=Topic.ALL_CLEAR):
        _write(event, Topic.ALL_CLEAR, event.ends_at, at)
    for event in live.filter(starts_at__lte=at, ends_at__gt=at):
        drop_unsent_all_clears(_bound(event), ended_before=max(event.starts_at, event.called_at), at=at)


def _unwritten(topic: Topic, moment: str) -> Q:
    return ~Q(Exists(Milestone.objects.filter(event=OuterRef("pk"), topic=topic, moment=OuterRef(moment))))


def _reminder_is_due(event: Event, at: datetime) -> bool:
    """Not if the event was called or changed since the reminder's time: that notice was reminder enough."""
    remind_at = event.starts_at - event.program.reminder_minutes * MINUTE
    return remind_at <= at < event.starts_at and not event.revisions.filter(called_at__gte=remind_at).exists()


@transaction.atomic
def _write(seen: Event, topic: Topic, moment: datetime, at: datetime) -> None:
    event = lock_event(seen)
    if event.revision == seen.revision and Milestone.objects.get_or_create(event=event, topic=topic, moment=moment)[1]:
        write_event_notices(EventNews(topic, at, event, _bound(event)))


def _bound(event: Event) -> QuerySet[Participation]:
    everyone = event.participations
    return everyone.exclude(accepted_at=None) if event.rules.is_offer else everyone.filter(declined_at=None)
