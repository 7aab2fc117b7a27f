"""Entering meter-reading cycles."""

from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise

from django.db import transaction

from dr_programs.models import ReadingCycle, ReadingDate
from dr_programs.operations.records import store_whole
from dr_programs.refusals import Refusal
from dr_programs.signals import Correction, announce


@transaction.atomic
def save_cycle(
    cycle: ReadingCycle,
    *,
    parts: Iterable[ReadingDate] = (),
    removed: Iterable[ReadingDate] = (),
    at: datetime,
    by: str,
) -> None:
    before = set(ReadingDate.objects.filter(cycle=cycle.pk).values_list("month", "read_on"))
    cause = store_whole(cycle, "cycle", parts, removed, at=at, by=by)
    after = set(ReadingDate.objects.filter(cycle=cycle).values_list("month", "read_on"))
    for (month, read_on), (next_month, next_read_on) in pairwise(sorted(after)):
        if next_read_on <= read_on:
            raise Refusal(f"The reading for {next_month:%Y-%m} must come after the one for {month:%Y-%m}.")
    if changed := before ^ after:
        announce(Correction(cause, at, cycle.contracts.all(), from_month=min(changed)[0]))
