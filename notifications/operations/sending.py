"""Claiming deliveries and sending them, the most urgent first.

A worker claims a few rows by moving their due time to the end of its lease. If it dies they fall due again, so a
notice is never lost, and only one that was in flight can be sent twice.
"""

import logging
import uuid
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from functools import cache

from django.db import transaction

from dr_programs.workers import is_stopping, lease
from notifications.channels import CHANNELS
from notifications.channels.base import Channel, Outage, Permanent, Temporary
from notifications.models import Attempt, Delivery
from notifications.operations.results import record_failure, record_retry, record_sent

Clock = Callable[[], datetime]

_CLAIMED_AT_ONCE = 50
_TIME_FOR_A_CLAIM = timedelta(seconds=1)
"""After this the rest is handed back, so that an emergency never waits behind a slow batch."""
_TIME_FOR_A_RUN = timedelta(seconds=20)

logger = logging.getLogger(__name__)


def send_due(clock: Clock) -> bool:
    """Sends until nothing is due, or for a short run. Returns whether more may be due."""
    stop_at = clock() + _TIME_FOR_A_RUN
    with ExitStack() as opened:

        @cache
        def channel(name: str) -> Channel:
            return opened.enter_context(closing(CHANNELS[name]()))

        while (at := clock()) < stop_at and not is_stopping():
            token = uuid.uuid4()
            if not (claimed := _claim(token, at)):
                return False
            mine = Delivery.objects.filter(status=Delivery.Status.PENDING, claim=token)
            for delivery in claimed:
                # A later notice may have superseded it since the claim.
                still_wanted = mine.filter(pk=delivery.pk).exists()
                if still_wanted and not _send(delivery, channel(delivery.channel), clock):
                    break
                if clock() > at + _TIME_FOR_A_CLAIM:
                    break
            mine.filter(pk__in=[delivery.pk for delivery in claimed]).update(claim=None, due_at=at)
    return True


def _claim(token: uuid.UUID, at: datetime) -> list[Delivery]:
    due = Delivery.objects.filter(status=Delivery.Status.PENDING, due_at__lte=at).order_by("priority", "id")
    if not due.exists():
        return []
    with transaction.atomic():
        rows = dict(due.select_for_update(skip_locked=True).values_list("pk", "claim")[:_CLAIMED_AT_ONCE])
        Delivery.objects.filter(pk__in=rows).update(claim=token, due_at=at + lease())
        Attempt.objects.bulk_create(
            Attempt(delivery_id=pk, at=at, succeeded=False, result="A worker claimed it, and stopped without a result.")
            for pk, earlier_claim in rows.items()
            if earlier_claim
        )
    claimed = Delivery.objects.filter(pk__in=rows).select_related("contact", "notice__participation")
    return list(claimed.prefetch_related("notice__participation__event__program__versions").order_by("priority", "id"))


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
