"""The Celery app. The database holds what is owed, so a lost message costs one sweep's delay and nothing more."""

import logging
import os
import time
import warnings
from typing import Any

from celery import Celery
from celery.schedules import crontab
from celery.signals import after_task_publish, beat_init, setup_logging, worker_ready
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "firmload.settings")

SWEEP_SECONDS = 5
_SCHEDULER_STUCK_SECONDS = 30

# `serve` says this once, in a line; each worker would say it in seven.
warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")


def _configuration() -> dict[str, object]:
    broker: dict[str, object] = (
        {"broker_url": settings.REDIS_URL, "broker_transport_options": {"socket_connect_timeout": 2, "max_retries": 0}}
        if settings.REDIS_URL
        else {
            # Not `sqla+sqlite`: kombu would take that prefix as the transport, in place of the one named here.
            "broker_url": f"sqlite:///{settings.FIRMLOAD_HOME / 'broker.sqlite3'}",
            "broker_transport": "firmload.broker:Transport",
        }
    )
    return broker | {
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "task_ignore_result": True,
        "task_publish_retry": False,
        "task_default_queue": "bulk",
        "task_routes": {"notifications.*": {"queue": "notices"}},
        "worker_prefetch_multiplier": 1,
        "worker_enable_remote_control": False,
        "beat_schedule": {
            "notices": {"task": "notifications.tasks.sweep", "schedule": SWEEP_SECONDS, "options": {"expires": 30}},
            "bulk": {"task": "billing.tasks.sweep", "schedule": 3 * SWEEP_SECONDS, "options": {"expires": 30}},
            # By the clock, as the scheduler forgets when a task last ran each time it starts.
            "prices": {"task": "billing.tasks.fetch", "schedule": crontab(minute=40), "options": {"expires": 3000}},
        },
    }


app = Celery("firmload")
app.add_defaults(_configuration)
app.autodiscover_tasks()


@setup_logging.connect
def _keep_the_sites_logging(**signal: Any) -> None:
    """With a receiver here, Celery adds no handlers of its own, which would hide no secret."""
    logging.captureWarnings(True)


@worker_ready.connect
def _worker_is_alive(sender: Any, **signal: Any) -> None:
    from firmload.heartbeats import start_beating

    start_beating(queue.name for queue in sender.task_consumer.queues)


@beat_init.connect
def _scheduler_is_alive(**signal: Any) -> None:
    from firmload.heartbeats import start_beating

    sent_at = time.monotonic()

    def note_sending(**signal: Any) -> None:
        nonlocal sent_at
        sent_at = time.monotonic()

    # A scheduler that runs but gets no message out is as good as stopped.
    after_task_publish.connect(note_sending, weak=False)
    start_beating(["scheduler"], lambda: time.monotonic() - sent_at < _SCHEDULER_STUCK_SECONDS)
