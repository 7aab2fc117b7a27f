"""The work of the `bulk` queue. Any number of these may run at once, and any may be lost."""

import logging

from celery import shared_task
from django.conf import settings
from django.utils import timezone

from billing.operations.fetching import fetch_prices, nodes_to_fetch
from billing.operations.runs import do_a_part
from billing.operations.spreadsheet_uploads import discard_abandoned_spreadsheets
from billing.operations.uploads import discard_abandoned, do_an_import, note_stopped
from dr_programs.refusals import Refusal
from dr_programs.workers import is_stopping

logger = logging.getLogger(__name__)


@shared_task
def work() -> None:
    while not is_stopping() and (do_an_import(timezone.now) or do_a_part(timezone.now)):
        pass


@shared_task
def sweep() -> None:
    """Takes up whatever a crash or a lost message left."""
    note_stopped(timezone.now())
    work()
    discard_abandoned(timezone.now())
    discard_abandoned_spreadsheets(timezone.now())


@shared_task
def fetch() -> None:
    """Each run asks for the last weeks again, so the next makes up for one that fails."""
    if not settings.PJM_API_KEY or not nodes_to_fetch():
        return
    try:
        for warning in fetch_prices(at=timezone.now(), by="scheduler").warnings:
            logger.warning(warning)
    except Refusal as refusal:
        logger.error("No prices were fetched. %s", refusal)
