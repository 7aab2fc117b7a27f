"""Background processes say that they are alive, and the console and the readiness check listen."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone

from firmload.models import Heartbeat

NAMES = {
    "notices": "the worker that sends notices",
    "bulk": "the worker that imports and settles",
    "scheduler": "the scheduler",
}

_EVERY_SECONDS = 10
_SILENT_AFTER = timedelta(seconds=45)

logger = logging.getLogger(__name__)


def start_beating(parts: Iterable[str], is_working: Callable[[], bool] = lambda: True) -> None:
    """From a thread, so that a worker in the middle of a long job is not taken for dead."""
    names = list(parts)

    def beat() -> None:
        while True:
            try:
                beats = [Heartbeat(part, timezone.now()) for part in names if is_working()]
                Heartbeat.objects.bulk_create(
                    beats, update_conflicts=True, unique_fields=["part"], update_fields=["at"]
                )
            except (DatabaseError, InterfaceError) as error:
                logger.warning("No heartbeat was written: %s", error)
                connection.close()
            time.sleep(_EVERY_SECONDS)

    threading.Thread(target=beat, name="heartbeat", daemon=True).start()


def stopped_parts(at: datetime) -> list[str]:
    alive = set(Heartbeat.objects.filter(at__gt=at - _SILENT_AFTER).values_list("part", flat=True))
    return [part for part in NAMES if part not in alive]
