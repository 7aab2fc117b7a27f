"""What became of a delivery. Every attempt is kept."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import F, Min

from dr_programs import bulk
from dr_programs.operations.participations import correct_told, mark_told
from dr_programs.refusals import Refusal
from dr_programs.signals import Topic
from notifications.channels.base import Receipt
from notifications.models import Delivery, Notice, Priority
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.operations.escalation import escalate_failure

Status = Delivery.Status

_TELLS_OF_THE_EVENT = (Topic.CALL, Topic.OFFER, Topic.CHANGE, Topic.REMINDER)
_FIRST_WAIT = timedelta(seconds=5)
_LONGEST_WAIT = timedelta(minutes=5)
_LONGEST_WAIT_IN_AN_EMERGENCY = timedelta(seconds=30)

# The provider's own report can arrive before this, and then it stands.
_RECORD_SENT = """
    UPDATE notifications_delivery SET status = %s, sent_at = %s, result = %s, claim = NULL, tries = tries + 1
    WHERE id = %s AND status IN ('pending', 'dropped')
"""
_KEEP_ATTEMPT = "INSERT INTO notifications_attempt (delivery_id, at, succeeded, result) VALUES (%s, %s, %s, %s)"


def record_sent(delivery: Delivery, receipt: Receipt, *, at: datetime) -> None:
    notice = delivery.notice
    if receipt.fetch_within:
        _await_fetch(delivery, receipt.result, until=min(at + receipt.fetch_within, notice.expires_at), at=at)
        return
    with transaction.atomic():
        if receipt.has_left:
            _mark_told(notice, at)
        status, sent_at = (Status.SENT, at) if receipt.has_left else (Status.KEPT, None)
        if not bulk.execute(_RECORD_SENT, status.value, sent_at, receipt.result, delivery.pk):
            _recount_told(notice)
        _keep(delivery, receipt.result, succeeded=True, at=at)
    if receipt.acknowledges:
        with suppress(Refusal):
            acknowledge_notice(notice, at=at, by=f"{delivery.name}, in its answer to the webhook")


@transaction.atomic
def record_retry(delivery: Delivery, why: str, *, channel_is_down: bool = False, at: datetime) -> None:
    longest = _LONGEST_WAIT_IN_AN_EMERGENCY if delivery.priority == Priority.EMERGENCY else _LONGEST_WAIT
    wait = min(longest, _FIRST_WAIT * 2 ** min(delivery.tries, 10))
    pending = Delivery.objects.filter(status=Status.PENDING)
    if channel_is_down:
        # The others would each wait out the same timeout, and hold up the channels that work.
        waiting = pending.filter(channel=delivery.channel, due_at__lte=at) | pending.filter(
            channel=delivery.channel, claim=delivery.claim
        )
        waiting.update(claim=None, due_at=at + _FIRST_WAIT, result=why)
    pending.filter(pk=delivery.pk).update(claim=None, due_at=at + wait, tries=F("tries") + 1, result=why)
    _keep(delivery, why, succeeded=False, at=at)


@transaction.atomic
def record_failure(delivery: Delivery, why: str, *, at: datetime) -> None:
    """For good, whether the channel refused it or its provider later reported that it did not arrive."""
    alive = Delivery.objects.filter(pk=delivery.pk, status__in=(Status.PENDING, Status.SENT))
    if not alive.update(status=Status.FAILED, claim=None, sent_at=None, due_at=at, result=why):
        return
    _keep(delivery, why, succeeded=False, at=at)
    if delivery.sent_at:
        _recount_told(delivery.notice)
    escalate_failure(delivery, at)


@transaction.atomic
def record_arrival(delivery: Delivery, report: str, *, at: datetime) -> None:
    on_its_way = Delivery.objects.filter(pk=delivery.pk, status__in=(Status.PENDING, Status.SENT))
    if on_its_way.update(status=Status.DELIVERED, claim=None, sent_at=delivery.sent_at or at, result=report):
        _keep(delivery, report, succeeded=True, at=at)


@transaction.atomic
def record_fetch(delivery: Delivery, *, at: datetime) -> None:
    """The first fetch is when the customer is told, even if the delivery had been given up by then."""
    result = "The device fetched it."
    _mark_told(delivery.notice, at)
    unfetched = Delivery.objects.filter(pk=delivery.pk).exclude(status=Status.DELIVERED)
    if unfetched.update(status=Status.DELIVERED, claim=None, sent_at=at, result=result):
        _keep(delivery, result, succeeded=True, at=at)


@transaction.atomic
def _await_fetch(delivery: Delivery, result: str, *, until: datetime, at: datetime) -> None:
    """It stays pending, so a later notice supersedes it, and a worker looks at it again if no fetch comes."""
    pending = Delivery.objects.filter(pk=delivery.pk, status=Status.PENDING)
    if pending.update(claim=None, due_at=until, tries=F("tries") + 1, result=result):
        _keep(delivery, result, succeeded=True, at=at)


def _mark_told(notice: Notice, at: datetime) -> None:
    if notice.participation_id and notice.topic in _TELLS_OF_THE_EVENT:
        mark_told([notice.participation_id], at=at)


def _recount_told(notice: Notice) -> None:
    if participation_id := notice.participation_id:
        left = Delivery.objects.filter(notice__participation=participation_id, notice__topic__in=_TELLS_OF_THE_EVENT)
        correct_told(participation_id, at=left.aggregate(first=Min("sent_at"))["first"])


def _keep(delivery: Delivery, result: str, *, succeeded: bool, at: datetime) -> None:
    bulk.execute(_KEEP_ATTEMPT, delivery.pk, at, succeeded, result)
