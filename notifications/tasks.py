"""The work of the `notices` queue. Any number of these may run at once, and any may be lost."""

from celery import shared_task
from django.utils import timezone

from notifications.operations.escalation import escalate_due
from notifications.operations.milestones import write_due_milestones
from notifications.operations.sending import send_due
from notifications.workers import wake_workers


@shared_task
def send() -> None:
    if send_due(timezone.now):
        wake_workers()


@shared_task
def sweep() -> None:
    """Does whatever time has made due, and whatever a crash or a lost message left."""
    try:
        write_due_milestones(timezone.now())
        escalate_due(timezone.now())
    finally:
        send()
