"""What all background work shares: it is rows in the database, which a worker claims for the length of a lease."""

import logging
from datetime import timedelta

from celery import current_app
from celery.worker import state
from django.conf import settings
from django.db import transaction

_MOST_WORKERS = 16

logger = logging.getLogger(__name__)


def lease() -> timedelta:
    return timedelta(seconds=settings.LEASE_SECONDS)


def is_stopping() -> bool:
    """Whether this process is a worker that was told to stop. It should finish what it holds, and claim no more."""
    return state.should_stop is not None


def wake(task: str, workers: int = 1) -> None:
    """Once the transaction commits. This only saves waiting for the next sweep, so its failure harms nothing."""

    def publish() -> None:
        try:
            for _ in range(min(_MOST_WORKERS, workers)):
                current_app.send_task(task)
        except Exception as error:  # noqa: BLE001 - each broker has errors of its own
            logger.warning(
                "The broker did not answer (%s), so the work waits for the next sweep.", type(error).__name__
            )

    transaction.on_commit(publish)
