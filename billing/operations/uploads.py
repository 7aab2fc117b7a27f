"""An import made in the console: uploaded, previewed, put right, confirmed. A worker does the steps of a large one."""

import hashlib
import io
import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import datetime, timedelta
from typing import IO, Any

from django.core.files import File
from django.db.models import F

from billing.models import Import, SavedMapping
from billing.operations.imports import ONLY_METER, confirm, discard, preview
from billing.operations.staging import stage_file
from billing.readers.series import ReadOptions, Unreadable
from dr_programs.calendars.periods import DAY
from dr_programs.models import Meter
from dr_programs.operations.records import store
from dr_programs.refusals import Refusal
from dr_programs.workers import lease, wake

Status = Import.Status
Clock = Callable[[], datetime]

LARGE_BYTES = 5_000_000
_MOST_TRIES = 3
_UNCONFIRMED_FOR = 7 * DAY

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
    """Keeps the file for reading. What is not given comes from the mapping, or from one saved for the same layout."""
    record = Import(name=(file.name or "upload")[-255:], signature=_signature(file), at=at, by=by)
    known_layout = SavedMapping.objects.filter(signature=record.signature).exclude(signature="").order_by("pk").last()
    if saved := mapping or known_layout:
        # A layout says nothing of whose file it is, so a nameless series goes to a saved meter only when asked.
        meters = {name: pk for name, pk in saved.meters.items() if mapping or name not in ("", ONLY_METER)}
        record.options, record.meters, record.mapping = saved.options, {} if meter else meters, saved.name
    record.options = {**record.options, **{name: value for name, value in asdict(options).items() if value}}
    record.meters |= {ONLY_METER: meter.pk} if meter else {}
    record.file.save(record.name, file)
    _queue(record, Status.READING, at)
    return record


def remap(record: Import, *, options: ReadOptions, meters: Mapping[str, int | None], at: datetime) -> None:
    """Reads the file again, with other options or meters."""
    if not record.file:
        raise Refusal("This import has no file to read again.")
    _queue(record, Status.READING, at, options=asdict(options), meters=dict(meters))


def request_confirmation(record: Import, *, create_meters: bool, save_as: str = "", at: datetime, by: str) -> None:
    if record.status != Status.PREVIEW:
        raise Refusal(f"The import cannot be confirmed: it is {record.get_status_display().lower()}.")
    if save_as:
        mapping = SavedMapping.objects.filter(name=save_as).first() or SavedMapping(name=save_as)
        mapping.signature, mapping.options, mapping.meters = record.signature, record.options, record.meters
        store(mapping, at=at, by=by)
    _queue(record, Status.CONFIRMING, at, create_meters=create_meters, by=by)


def _queue(record: Import, status: Status, at: datetime, **changes: Any) -> None:
    idle = Import.objects.filter(pk=record.pk, applied=None, due_at=None)
    if not idle.update(status=status, due_at=at, tries=0, percent_done=0, problem="", problem_option="", **changes):
        raise Refusal("The import is being worked on, or is already in effect.")
    record.refresh_from_db()
    if is_large(record):
        wake("billing.tasks.work")


def is_large(record: Import) -> bool:
    return bool(record.file.size >= LARGE_BYTES)


def do_an_import(clock: Clock, only: Import | None = None) -> bool:
    """Claims an import whose next step is due, and takes that step. Returns False if there is none."""
    if not (record := Import.objects.filter(due_at__lte=clock(), **({"pk": only.pk} if only else {})).last()):
        return False
    if Import.objects.filter(pk=record.pk, due_at=record.due_at).update(due_at=clock() + lease(), tries=F("tries") + 1):
        record.refresh_from_db()
        was_confirming = record.status == Status.CONFIRMING
        try:
            _step(record, clock)
        except (Unreadable, Refusal) as refusal:
            record.problem, record.problem_option = str(refusal), getattr(refusal, "option", None) or ""
        except Exception as error:
            logger.exception("Import %s failed.", record.pk)
            record.problem = f"Nothing was imported, because of a fault here: {error}"
        if record.problem:
            status = Status.PREVIEW if was_confirming else Status.REFUSED
            unapplied = Import.objects.filter(pk=record.pk, applied=None)
            unapplied.update(status=status, due_at=None, problem=record.problem, problem_option=record.problem_option)
    return True


def _step(record: Import, clock: Clock) -> None:
    if record.tries > _MOST_TRIES:
        raise Refusal(f"A worker stopped {_MOST_TRIES} times while it had this file. It may be short of memory.")
    if record.status == Status.CONFIRMING:
        confirm(record, at=clock(), by=record.by)
        return
    reported_at = clock()

    def report(percent: float) -> None:
        nonlocal reported_at
        if clock() - reported_at > timedelta(seconds=0.5):
            reported_at, record.percent_done = clock(), max(record.percent_done, int(percent))
            Import.objects.filter(pk=record.pk).update(percent_done=record.percent_done, due_at=reported_at + lease())

    with _Watched(record.file.path, lambda share: report(80 * share)) as source:
        stage_file(record, source, lambda share: report(80 + 19 * share))
    preview(record)
    record.status, record.due_at = Status.PREVIEW, None
    record.save()


class _Watched(io.BufferedReader):
    """A file that says how much of it has been read."""

    def __init__(self, path: str, report: Callable[[float], None]) -> None:
        super().__init__(io.FileIO(path))
        self._report, self._read, self._size = report, 0, max(1, self.seek(0, io.SEEK_END))
        self.seek(0)

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self._read += len(data)
        self._report(min(1, self._read / self._size))
        return data


def _signature(file: IO[bytes]) -> str:
    """Files whose first line differs only in its digits are taken to share a layout. Packed formats have none."""
    first_line = re.sub(rb"\d+", b"0", file.read(4096).split(b"\n")[0].strip())
    file.seek(0)
    is_text = not first_line.startswith((b"PK", b"<")) and re.search(rb"[A-Za-z]", first_line)
    return hashlib.sha256(first_line).hexdigest() if is_text else ""


def discard_upload(record: Import) -> None:
    if not Import.objects.filter(pk=record.pk, applied=None, due_at=None).update(status=Status.REFUSED):
        raise Refusal("The import is being worked on, or has counted. One that has counted is reversed instead.")
    discard(record)


def discard_abandoned(at: datetime) -> None:
    for record in Import.objects.filter(applied=None, due_at=None, at__lt=at - _UNCONFIRMED_FOR):
        discard(record)
