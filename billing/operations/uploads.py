"""An upload to the console or the API: read, previewed, put right, confirmed. A worker does a large one's steps."""

import io
import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import Any, BinaryIO

from django.core.files import File
from django.db import OperationalError, transaction
from django.db.models import QuerySet

from billing.models import Import, SavedMapping
from billing.models.readings import ONLY_METER
from billing.operations.imports import confirm, discard, preview, require_authority, stored_name
from billing.operations.staging import Report, read_file, stage_series
from billing.queries.imports import fitting_mappings, settings_text, signature_of
from billing.readers.files import glance
from billing.readers.series import ReadOptions, Unreadable
from dr_programs.calendars.periods import DAY, MINUTE
from dr_programs.figures import duration, listed
from dr_programs.models import Meter
from dr_programs.operations.records import log, store
from dr_programs.refusals import Refusal
from dr_programs.workers import lease, wake

Status = Import.Status
Clock = Callable[[], datetime]

LARGE_BYTES = 5_000_000
_MOST_TRIES = 3
_STOPPED_AFTER = 30 * MINUTE
"""Several times what the largest file that a reader takes should need."""
UNCONFIRMED_FOR = 7 * DAY
_FOUND_BY_READING = (
    "options",
    "meters",
    "mapping",
    "signature",
    "columns",
    "layout",
    "warnings",
    "compared_with",
    "billed_months",
)

logger = logging.getLogger(__name__)


def upload(
    file: "File[bytes]",
    *,
    options: ReadOptions,
    meter: Meter | None = None,
    mapping: SavedMapping | None = None,
    at: datetime,
    by: str,
) -> Import:
    """Keeps the file for reading. What is not given comes from the mapping, or from one saved for its headings."""
    meters = {ONLY_METER: meter.pk} if meter else {}
    record = Import(name=(file.name or "upload")[-255:], options=asdict(options), meters=meters, at=at, by=by)
    if mapping:
        _adopt(record, mapping, mapping.meters)
    record.file.save(stored_name(record), file)
    _queue(record, Status.READING, at)
    return record


def _adopt(record: Import, mapping: SavedMapping, meters: dict[str, int | None]) -> None:
    given = {name: value for name, value in record.options.items() if value}
    record.options, record.meters, record.mapping = mapping.options | given, record.meters or meters, mapping.name


def remap(record: Import, *, options: ReadOptions, meters: Mapping[str, int | None], at: datetime) -> None:
    """Reads the file again, with other options or meters."""
    if not record.file:
        raise Refusal("This import has no file to read again.")
    mapping = record.mapping if options == ReadOptions(**record.options) else ""
    _queue(record, Status.READING, at, options=asdict(options), meters=dict(meters), mapping=mapping)


def request_confirmation(
    record: Import,
    *,
    create_meters: bool,
    save_as: str = "",
    reason: str = "",
    may_correct: bool | None = None,
    at: datetime,
    by: str,
) -> None:
    if record.status != Status.PREVIEW:
        raise Refusal(f"The import cannot be confirmed: it is {record.get_status_display().lower()}.")
    require_authority(record.billed_months, may_correct=may_correct, reason=reason)
    with transaction.atomic():
        choices = {"create_meters": create_meters, "reason": reason.strip(), "may_correct": may_correct}
        _queue(record, Status.CONFIRMING, at, by=by, **choices)
        if save_as:
            mapping = SavedMapping.objects.filter(name=save_as).first() or SavedMapping(name=save_as)
            if mapping.pk and mapping.signature != record.signature:
                raise Refusal(f"The mapping '{save_as}' is for files with other headings. Give this one another name.")
            mapping.signature, mapping.options, mapping.meters = record.signature, record.options, record.meters
            store(mapping, at=at, by=by)
            log(mapping, f"Saved from {record.name}: {settings_text(mapping)}.", at=at, by=by)


def _queue(record: Import, status: Status, at: datetime, **changes: Any) -> None:
    idle = Import.objects.filter(pk=record.pk, applied=None, due_at=None)
    changes |= {"tries": 0, "percent_done": 0, "tally": "", "problem": "", "problem_option": "", "suggestion": ""}
    if not idle.update(status=status, due_at=at, **changes):
        raise Refusal("The import is being worked on, or is already in effect.")
    record.refresh_from_db()
    if _is_large(record):
        wake("billing.tasks.work")


def _is_large(record: Import) -> bool:
    return bool(record.file.size >= LARGE_BYTES)


def step_if_small(record: Import, clock: Clock) -> Import:
    """Takes the step that is due at once. A large file's is left to a worker."""
    if not _is_large(record):
        do_an_import(clock, only=record)
        record.refresh_from_db()
    return record


def do_an_import(clock: Clock, only: Import | None = None) -> bool:
    """Claims an import whose next step is due, and takes that step. Returns False if there is none."""
    if not (record := Import.objects.filter(due_at__lte=clock(), **({"pk": only.pk} if only else {})).last()):
        return False
    record.tries += 1
    unclaimed = Import.objects.filter(pk=record.pk, due_at=record.due_at, tries=record.tries - 1)
    if unclaimed.update(due_at=clock() + lease(), tries=record.tries):
        _take_step(record, clock)
    return True


def _claimed(record: Import) -> QuerySet[Import]:
    """The record's row, unless the lease ran out and another worker has taken it."""
    return Import.objects.filter(pk=record.pk, applied=None, tries=record.tries).exclude(due_at=None)


def _take_step(record: Import, clock: Clock) -> None:
    is_reading = record.status == Status.READING
    problem = option = suggestion = ""
    try:
        if record.tries > _MOST_TRIES:
            raise Refusal(f"A worker stopped {_MOST_TRIES} times while it had this file. It may be short of memory.")
        if is_reading:
            _read(record, clock)
        else:
            confirm(record, report=_reporter(record, clock, 0, 90), at=clock(), by=record.by)
    except Unreadable as refusal:
        problem, option, suggestion = str(refusal), refusal.option or "", refusal.suggestion
    except Refusal as refusal:
        problem = str(refusal)
    except Exception as error:
        logger.exception("Import %s failed.", record.pk)
        if isinstance(error, OperationalError) and record.tries < _MOST_TRIES:
            # The file is not at fault, so it falls due again when the lease ends.
            return
        problem = f"Nothing was imported, because of a fault here: {error}"
    _claimed(record).update(
        status=Status.REFUSED if problem and is_reading else Status.PREVIEW,
        due_at=None,
        problem=problem,
        problem_option=option,
        suggestion=suggestion,
        **{name: getattr(record, name) for name in _FOUND_BY_READING},
    )


def _reporter(record: Import, clock: Clock, first: int, last: int) -> Report:
    """Moves the progress bar from one percentage to another, and renews the lease."""
    reported_at = clock()

    def report(share: float) -> None:
        nonlocal reported_at
        if clock() - reported_at > timedelta(seconds=0.5):
            reported_at, record.percent_done = clock(), max(record.percent_done, int(first + share * (last - first)))
            if not _claimed(record).update(percent_done=record.percent_done, due_at=reported_at + lease()):
                raise Refusal("Another worker has taken the import over.")

    return report


def _read(record: Import, clock: Clock) -> None:
    with _Watched(record.file.path, _reporter(record, clock, 0, 5)) as source:
        rivals = _adopt_fitting_mapping(record, source)
    try:
        with _Watched(record.file.path, _reporter(record, clock, 5, 60)) as source:
            stage_series(record, read_file(record, source), _reporter(record, clock, 65, 85))
    finally:
        record.warnings = [*_mapping_warnings(record, rivals), *record.warnings]
    preview(record, _reporter(record, clock, 85, 99))


def _adopt_fitting_mapping(record: Import, source: BinaryIO) -> list[SavedMapping]:
    """Before the first reading only. Returns the mappings that fit, if they disagree and so none is used."""
    if record.mapping or record.columns or not SavedMapping.objects.exists():
        return []
    fitting = fitting_mappings(signature_of(glance(source)), record.meters.get(ONLY_METER))
    # Headings say nothing of whose file it is, so a nameless series goes to a saved meter only when asked.
    meters = [{name: pk for name, pk in each.meters.items() if name not in ("", ONLY_METER)} for each in fitting]
    if any(each.options != fitting[0].options for each in fitting) or any(each != meters[0] for each in meters):
        return fitting
    if fitting:
        _adopt(record, fitting[0], meters[0])
    return []


def _mapping_warnings(record: Import, rivals: list[SavedMapping]) -> Iterator[str]:
    if rivals:
        names = listed(f"'{mapping}'" for mapping in rivals)
        yield f"The saved mappings {names} fit these headings but differ, so none is used. Choose one when uploading."
    if record.mapping:
        yield f"Read with the saved mapping '{record.mapping}': {settings_text(record)}. Check that it suits this file."
        if SavedMapping.objects.filter(name=record.mapping).exclude(signature=record.signature).exists():
            yield "That mapping was saved from a file with other headings."


class _Watched(io.BufferedReader):
    """A file that says how much of it has been read."""

    def __init__(self, path: str, report: Report) -> None:
        super().__init__(io.FileIO(path))
        self._report, self._read, self._size = report, 0, max(1, self.seek(0, io.SEEK_END))
        self.seek(0)

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._read += len(data)
        self._report(min(1, self._read / self._size))
        return data


def discard_upload(record: Import) -> None:
    if not Import.objects.filter(pk=record.pk, applied=None, due_at=None).update(status=Status.REFUSED):
        raise Refusal("The import is being worked on, or has counted. One that has counted is reversed instead.")
    discard(record)


def note_stopped(at: datetime) -> None:
    """A command or an API call holds no lease, so only its age shows that it died. One that was slow still finishes."""
    unleased = Import.objects.filter(status=Status.READING, applied=None, due_at=None)
    unleased.filter(at__lt=at - _STOPPED_AFTER).update(
        status=Status.REFUSED,
        problem=(
            f"It had not finished after {duration(_STOPPED_AFTER)}, so it is taken to have been stopped. "
            "None of it counts. Import it again."
        ),
    )


def discard_abandoned(at: datetime) -> None:
    for record in Import.objects.filter(applied=None, due_at=None, at__lt=at - UNCONFIRMED_FOR):
        discard(record)
