"""Claiming deliveries and sending them, the most urgent first.

A worker claims a batch of rows by moving their due time to the end of its lease. If it dies they fall due again, so a
notice is never lost, and only one that was in flight can be sent twice.
"""

import logging
import uuid
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from functools import cache

from django.db import transaction

from dr_programs import bulk
from dr_programs.bulk import among
from dr_programs.models import Event
from dr_programs.workers import is_stopping, lease
from notifications.channels import CHANNELS
from notifications.channels.base import Channel, Outage, Permanent, Temporary
from notifications.models import Attempt, Delivery
from notifications.operations.results import record_failure, record_retry, record_sent

Clock = Callable[[], datetime]

_FIRST_CLAIM, _LARGEST_CLAIM = 4, 200
"""Claims grow while they go quickly. They start small, as a slow address holds up the rest of its claim."""
_TIME_FOR_A_CLAIM = timedelta(seconds=1)
"""After this the rest is handed back, so that an emergency never waits behind a slow batch."""
_TIME_FOR_A_RUN = timedelta(seconds=20)
_IS_STILL_MINE = "SELECT 1 FROM notifications_delivery WHERE id = %s AND status = 'pending' AND claim = %s"

logger = logging.getLogger(__name__)


def send_due(clock: Clock) -> bool:
    """Sends until nothing is due, or for a short run. Returns whether more may be due."""
    stop_at, size = clock() + _TIME_FOR_A_RUN, _FIRST_CLAIM
    with ExitStack() as opened:

        @cache
        def channel(name: str) -> Channel:
            return opened.enter_context(closing(CHANNELS[name]()))

        while (at := clock()) < stop_at and not is_stopping():
            token = uuid.uuid4()
            if not (claimed := _claim(token, at, size)):
                return False
            done = 0
            for delivery in claimed:
                # A later notice may have superseded it since the claim.
                still_wanted = bulk.execute(_IS_STILL_MINE, delivery.pk, token.hex)
                if still_wanted and not _send(delivery, channel(delivery.channel), clock):
                    break
                done += 1
                if clock() > at + _TIME_FOR_A_CLAIM:
                    break
            if rest := claimed[done:]:
                mine = Delivery.objects.filter(status=Delivery.Status.PENDING, claim=token)
                mine.filter(pk__in=among(delivery.pk for delivery in rest)).update(claim=None, due_at=at)
            size = _next_size(done, clock() - at)
    return True


def _next_size(done: int, took: timedelta) -> int:
    """At most twice the last, and what would take half the time allowed: what is handed back was loaded in vain."""
    growth = min(2, _TIME_FOR_A_CLAIM / 2 / took) if took > timedelta(0) else 2
    return max(_FIRST_CLAIM, min(_LARGEST_CLAIM, int(done * growth)))


def _claim(token: uuid.UUID, at: datetime, size: int) -> list[Delivery]:
    due = Delivery.objects.filter(status=Delivery.Status.PENDING, due_at__lte=at).order_by("priority", "id")
    if not due.exists():
        return []
    with transaction.atomic():
        rows = dict(due.select_for_update(skip_locked=True).values_list("pk", "claim")[:size])
        Delivery.objects.filter(pk__in=among(rows)).update(claim=token, due_at=at + lease())
        Attempt.objects.bulk_create(
            Attempt(delivery_id=pk, at=at, succeeded=False, result="A worker claimed it, and stopped without a result.")
            for pk, earlier_claim in rows.items()
            if earlier_claim
        )
    mine = Delivery.objects.filter(pk__in=among(rows)).select_related("notice__participation")
    claimed = list(mine.order_by("priority", "id"))
    participations = [each.notice.participation for each in claimed if each.notice.participation]
    events = Event.objects.prefetch_related("program__versions").in_bulk({each.event_id for each in participations})
    for each in participations:
        each.event = events[each.event_id]
    return claimed


def _send(delivery: Delivery, channel: Channel, clock: Clock) -> bool:
    """Returns False if the whole channel is down."""
    try:
        if delivery.notice.expires_at <= clock():
            raise Permanent("It could not be sent while it was still of use.")
        if problem := channel.problem():
            raise Permanent(problem)
        receipt = channel.send(delivery)
    except Permanent as error:
        record_failure(delivery, str(error), at=clock())
    except Temporary as error:
        record_retry(delivery, str(error), channel_is_down=isinstance(error, Outage), at=clock())
        return not isinstance(error, Outage)
    except Exception as error:
        # One delivery that a channel cannot handle must not stand in the way of the rest.
        logger.exception("Delivery %s failed unexpectedly.", delivery.pk)
        record_retry(delivery, f"Unexpected {type(error).__name__}; see the worker's log.", at=clock())
    else:
        record_sent(delivery, receipt, at=clock())
    return True
