"""Previewing, confirming and reversing an import. It counts whole, from one short transaction, or not at all."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from datetime import datetime
from typing import BinaryIO

from django.core.files import File
from django.db import transaction
from django.db.models import OuterRef, Subquery
from django.utils import timezone

from billing.models import Import, ImportedSeries, Settlement, Spreadsheet
from billing.models.readings import ONLY_METER
from billing.operations.corrections import mark
from billing.operations.staging import Report, read_file, stage_series, unstage
from billing.operations.watch import watch_running_events
from billing.queries.changes import Change, changes, staged_prices
from billing.queries.imports import PRICE_CHANNELS, summary, unmatched_names
from billing.queries.reach import billed_months, corrections_undone, settlements_reached
from billing.readers.series import ReadOptions, Series
from dr_programs import bulk
from dr_programs.calendars.local import Calendar
from dr_programs.figures import listed
from dr_programs.models import Counter, MarketPrice, Meter, PriceBatch, PriceNode
from dr_programs.operations.records import log
from dr_programs.refusals import Breach, Refusal

Status = Import.Status
CORRECTS_READINGS = "billing.change_import"

_COPIED_AT_ONCE = 1 << 20
_LOST = "Readings of another interval length replace their whole clock hour"
_UNDONE = "It replaces values that somebody had corrected"


def import_file(
    source: BinaryIO,
    *,
    name: str,
    options: ReadOptions,
    meter: Meter | None = None,
    create_meters: bool = False,
    keep_file: bool = True,
    reason: str = "",
    may_correct: bool | None = None,
    at: datetime,
    by: str,
) -> Import:
    """Reads and confirms in one step. Raises `Unreadable` or `Refusal`. If nothing was new, nothing is stored.

    A `meter` that is not yet saved takes the series that have no name, as a new meter. Where a person is behind the
    import, give `may_correct`: changing a billed value then needs it to be true, and a reason.
    """
    meters = {ONLY_METER: meter.pk} if meter and meter.pk else {}
    record = Import(name=name[-255:], options=asdict(options), meters=meters, create_meters=create_meters, at=at, by=by)
    record.reason, record.may_correct = reason.strip()[:500], may_correct
    with _or_nothing(record):
        series = read_file(record, source)
        with _keeping(record, source) if keep_file else nullcontext():
            stage_series(record, series)
        if meter and not meter.pk:
            record.series.filter(name="").update(name=meter.number)
        confirm(record, at=at, by=by)
    return record


def import_series(
    series: Sequence[Series], *, name: str, reason: str = "", may_correct: bool | None = None, at: datetime, by: str
) -> Import:
    """For values that come from no file. Each series is named by its meter's number or its node."""
    record = Import(name=name[:255], reason=reason.strip(), may_correct=may_correct, at=at, by=by)
    with _or_nothing(record):
        stage_series(record, series)
        confirm(record, at=at, by=by)
    return record


def stored_name(record: Import | Spreadsheet) -> str:
    """One that any file system takes."""
    return re.sub(r"[^\w-]", "_", record.name[-80:], flags=re.ASCII)


@contextmanager
def _keeping(record: Import, source: BinaryIO) -> Iterator[None]:
    """Copies the file meanwhile. The record has its name first, so that what a kill leaves is cleared with it."""
    record.file = name = record.file.field.generate_filename(record, f"{record.pk}-{stored_name(record)}")
    Import.objects.filter(pk=record.pk).update(file=name)
    file = File(source)
    file.DEFAULT_CHUNK_SIZE = _COPIED_AT_ONCE
    with ThreadPoolExecutor(1) as copier:
        copying = copier.submit(record.file.storage.save, name, file)
        yield
    record.file = copying.result()


@contextmanager
def _or_nothing(record: Import) -> Iterator[None]:
    record.save()
    try:
        yield
    finally:
        if not Import.objects.filter(pk=record.pk).exclude(applied=None).exists():
            record.applied = None
            discard(record)


def discard(record: Import) -> None:
    if Import.objects.filter(pk=record.pk).exclude(applied=None).exists():
        raise Refusal("These readings have counted, so they are kept. Reverse the import instead.")
    unstage(record)
    record.file.delete(save=False)
    record.delete()


def preview(record: Import, report: Report = lambda share: None) -> list[Change]:
    """Matches the series with meters, and counts what each would change."""
    rows = list(record.series.all())
    readings = [row for row in rows if row.channel not in PRICE_CHANNELS]
    names = list(dict.fromkeys(row.name for row in readings))
    known = dict(Meter.objects.filter(number__in=record.series.values("name")).values_list("number", "pk"))
    chosen = dict(record.meters)
    if only := chosen.pop(ONLY_METER, None):
        if not (number := Meter.objects.filter(pk=only).values_list("number", flat=True).first()):
            raise Refusal("The meter that was chosen has since been removed. Choose another.")
        if len(names) > 1:
            raise Refusal(f"The file has several meters ({listed(names)}), so it cannot all go to {number}.")
        if any(other != only for other in known.values()):
            raise Refusal(f"The file is from meter {names[0]}, not {number}.")
        chosen = dict.fromkeys(names, only) | chosen
    existing = set(Meter.objects.filter(pk__in=filter(None, chosen.values())).values_list("pk", flat=True))
    for row in readings:
        row.is_skipped = row.name in chosen and chosen[row.name] is None
        row.meter_id = (
            chosen[row.name] if chosen.get(row.name) in existing else None if row.is_skipped else known.get(row.name)
        )
        row.new = row.corrected = 0
    _require_one_name_for_each_meter(readings)

    record.compared_with = Counter.current(Counter.EDITION)
    found = []
    for change in changes([row for row in rows if not row.is_skipped], record.compared_with):
        change.series.new, change.series.corrected = change.new, change.corrected
        found.append(change)
        report(len(found) / len(rows))
    bulk.update(rows, ["meter_id", "is_skipped", "new", "corrected"])
    record.billed_months = billed_months(record, found)
    record.warnings = [each for each in record.warnings if not each.startswith((_LOST, _UNDONE))] + _losses(found)
    if undone := corrections_undone(record, found):
        record.warnings.append(
            f"{_UNDONE}: {listed((f'{each} ({each.by}: {each.reason})' for each in undone), at_most=3)}."
        )
    return found


def _losses(found: list[Change]) -> list[str]:
    if not (losing := [change for change in found if change.lost]):
        return []
    calendar = Calendar(timezone.get_default_timezone())
    whose = (f"{each.series} for {listed(map(calendar.period_text, each.lost), at_most=3)}" for each in losing)
    return [f"{_LOST}, which leaves none of {listed(whose, at_most=3)}. Give each such hour in full."]


def _require_one_name_for_each_meter(readings: list[ImportedSeries]) -> None:
    earlier: dict[tuple[int, str], list[ImportedSeries]] = defaultdict(list)
    for row in readings:
        for other in earlier[row.meter_id, row.channel] if row.meter_id else ():
            if other.name != row.name and other.period.overlaps(row.period):
                raise Refusal(f"Both '{other.name}' and '{row.name}' would go to meter {row.meter}. Choose one.")
        if row.meter_id:
            earlier[row.meter_id, row.channel].append(row)


def confirm(record: Import, *, report: Report = lambda share: None, at: datetime, by: str) -> None:
    """Makes the import count, unless it says nothing new; then its status says so."""
    # The row decides, not this copy of it: another worker may have confirmed it since it was loaded.
    waiting = Import.objects.filter(pk=record.pk, applied=None)
    while waiting.exists():
        found = preview(record, report)
        _require_meters(record, found)
        if not any(change.periods for change in found):
            record.status, record.due_at, record.tally = Status.UNCHANGED, None, summary(record)
            waiting.update(status=record.status, due_at=None, tally=record.tally)
            return
        _stage_prices(record, [change.series for change in found if change.series.channel in PRICE_CHANNELS])
        with transaction.atomic():
            (edition,) = Counter.draw(Counter.EDITION)
            # Another import since the preview could have altered what this one changes.
            if edition == (record.compared_with or 0) + 1 and waiting.exists():
                # Asked again under the lock, as a month may have been issued since the preview.
                record.billed_months = billed_months(record, found)
                require_authority(record.billed_months, may_correct=record.may_correct, reason=record.reason)
                _apply(record, found, edition, at=at, by=by)
                transaction.on_commit(lambda: watch_running_events(at), robust=True)
                return
            transaction.set_rollback(True)
    raise Refusal("This import was already confirmed, or discarded.")


def require_authority(months: Sequence[str], *, may_correct: bool | None, reason: str) -> None:
    """Changing a billed value needs the same role and a reason, whether it comes in a file, a request or a form."""
    if not months or may_correct is None:
        return
    what = f"This changes values that were billed, in {listed(months, at_most=4)}."
    if not may_correct:
        raise Refusal([Breach("billed_values", f"{what} Only a billing analyst can do that.")])
    if not reason.strip():
        raise Refusal([Breach("billed_values", f"{what} Give the reason, which customers see on any adjustment.")])


def _require_meters(record: Import, found: list[Change]) -> None:
    unmatched = [c.series.name for c in found if c.series.meter_id is None and c.series.channel not in PRICE_CHANNELS]
    if "" in unmatched:
        raise Refusal("The file does not say which meter it is from. Choose the meter.")
    if unmatched and not record.create_meters:
        numbers = listed(dict.fromkeys(unmatched), "or")
        raise Refusal(f"There is no meter numbered {numbers}. Choose a meter for it, or have new meters created.")


def _stage_prices(record: Import, rows: list[ImportedSeries]) -> None:
    PriceBatch.objects.filter(record=record, applied=None).delete()
    record.price_batch = batch = PriceBatch.objects.create(source=record.name) if rows else None
    Import.objects.filter(pk=record.pk, applied=None).update(price_batch=batch)
    for row in rows:
        node, _ = PriceNode.objects.get_or_create(name=row.name)
        prices = [
            MarketPrice(
                batch=batch, node=node, market=row.channel, starts_at=start, minutes=minutes, price_per_mwh=price
            )
            for (start, minutes), price in staged_prices(row).items()
        ]
        for start in range(0, len(prices), 2000):
            MarketPrice.objects.bulk_create(prices[start : start + 2000])


def _apply(record: Import, found: list[Change], edition: int, *, at: datetime, by: str) -> None:
    unmatched = record.series.filter(meter=None, is_skipped=False).exclude(channel__in=PRICE_CHANNELS)
    numbers = unmatched_names(record)
    Meter.objects.bulk_create((Meter(number=number) for number in numbers), ignore_conflicts=True)
    unmatched.update(meter=Subquery(Meter.objects.filter(number=OuterRef("name")).values("pk")))
    record.applied, record.status, record.due_at = edition, Status.IMPORTED, None
    record.tally, record.percent_done = summary(record), 100
    record.save()
    PriceBatch.objects.filter(record=record).update(applied=edition)
    created = f" Added the meters {listed(numbers)}." if numbers else ""
    log(record, f"Imported {record.tally}.{created} {record.reason}".strip(), at=at, by=by)
    # Customers read the cause, and a file's name may be another customer's.
    cause = f"New or corrected values from import {record.pk}. {record.reason}".strip()
    _mark_settlements(record, found, cause, at)


@transaction.atomic
def reverse(record: Import, *, reason: str, at: datetime, by: str) -> None:
    """Takes the import out of effect: what it covered shows through again. It stays on record."""
    if not reason.strip():
        raise Refusal("Give the reason for reversing the import.")
    (edition,) = Counter.draw(Counter.EDITION)
    if not Import.objects.filter(pk=record.pk, status=Status.IMPORTED).update(status=Status.REVERSED, reversed=edition):
        raise Refusal("Only an import that is in effect can be reversed.")
    PriceBatch.objects.filter(record=record).update(reversed=edition)
    log(record, f"Reversed: {reason}", at=at, by=by)
    whole = [Change(row, 0, 0, [row.period]) for row in record.series.filter(is_skipped=False)]
    _mark_settlements(record, whole, f"Import {record.pk} was reversed: {reason}", at)


def _mark_settlements(record: Import, found: list[Change], cause: str, at: datetime) -> None:
    mark(
        settlements_reached(record, [(each.series, each.periods) for each in found], Settlement.objects.all()),
        cause,
        at,
    )
