"""Waking the workers."""

import logging

from celery import current_app
from django.db import transaction

_DELIVERIES_FOR_A_WORKER = 200
_MOST_WORKERS = 16

logger = logging.getLogger(__name__)


def wake_workers(deliveries: int = 1) -> None:
    """Once the transaction commits. This only saves waiting for the next sweep, so its failure harms nothing."""

    def wake() -> None:
        try:
            for _ in range(min(_MOST_WORKERS, 1 + deliveries // _DELIVERIES_FOR_A_WORKER)):
                current_app.send_task("notifications.tasks.send")
        except Exception as error:  # noqa: BLE001 - each broker has errors of its own
            logger.warning(
                "The broker did not answer (%s); the next sweep will send the notices.", type(error).__name__
            )

    transaction.on_commit(wake)
