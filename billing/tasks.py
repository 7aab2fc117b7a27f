"""The work of the `bulk` queue. Any number of these may run at once, and any may be lost."""

from celery import shared_task
from django.utils import timezone

from billing.operations.runs import do_a_part
from billing.operations.uploads import discard_abandoned, do_an_import


@shared_task
def work() -> None:
    while do_an_import(timezone.now) or do_a_part(timezone.now):
        pass


@shared_task
def sweep() -> None:
    """Takes up whatever a crash or a lost message left."""
    work()
    discard_abandoned(timezone.now())
