"""Entering a spreadsheet of contracts, contacts, opening history or billing-system figures, or trying it out."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from difflib import get_close_matches
from typing import BinaryIO

from django.db import transaction
from django.db.models import Max

from billing.headings import IGNORE, plain_heading
from billing.models import SavedMapping
from billing.operations.impact import Impact, impact_since, last_mark
from billing.operations.record_rows import COLUMNS, KINDS, Kind, MonthRows
from billing.readers.delimited import GUESSED_WESTERN
from billing.readers.notes import Notes
from billing.records import RecordOptions, Records, read_headings, read_records
from dr_programs.figures import count, listed
from dr_programs.models import LogEntry
from dr_programs.operations.records import store
from dr_programs.refusals import Refusal

__all__ = ["KINDS", "Kind", "Outcome", "enter_spreadsheet", "import_spreadsheet", "options_for", "save_mapping"]

_MOST_FAULTS = 20
_MOST_CHANGES = 200

May = Callable[[str], bool]


@dataclass(frozen=True)
class Outcome:
    entered: str
    warnings: list[str]
    changed: int
    """How many entries it makes in the log. A row that says nothing new makes none."""
    changes: list[str]
    """The first of them."""
    impact: Impact | None


def import_spreadsheet(source: BinaryIO, *, may: May = lambda permission: True, at: datetime, by: str) -> str:
    """Returns what was entered."""
    return enter_spreadsheet(source, may=may, at=at, by=by).entered


@transaction.atomic
def enter_spreadsheet(
    source: BinaryIO,
    *,
    options: RecordOptions | None = None,
    mapping: str = "",
    save_as: str = "",
    dry_run: bool = False,
    may: May = lambda permission: True,
    at: datetime,
    by: str,
) -> Outcome:
    """All rows or none. A row for a record that exists updates it. A dry run does the same, and takes it back."""
    options, saved = options_for(source, options or RecordOptions(), mapping)
    notes, mark = Notes(), last_mark()
    if saved:
        notes.warn(f"It is read with the saved mapping '{saved}'.")
    logged = LogEntry.objects.filter(pk__gt=LogEntry.objects.aggregate(last=Max("pk", default=0))["last"], by=by)
    entered = _enter(read_records(source, options, notes), may, notes, at=at, by=by)
    if GUESSED_WESTERN in notes.layout:
        notes.warn(f"{GUESSED_WESTERN} If names look wrong, name its encoding.")
    changes = [f"{entry.subject}: {entry.summary}" for entry in logged.order_by("pk")[:_MOST_CHANGES]]
    impact = impact_since(mark, at=at, by=by) if dry_run else None
    outcome = Outcome(entered, notes.warnings, logged.count(), changes, impact)
    if save_as:
        save_mapping(source, options, name=save_as, at=at, by=by)
    transaction.set_rollback(dry_run)
    return outcome


def options_for(source: BinaryIO, given: RecordOptions, mapping: str = "") -> tuple[RecordOptions, SavedMapping | None]:
    """What is not given comes from the named mapping, or else from the latest that was saved for these headings."""
    if unknown := sorted(set(given.headings.values()) - {*COLUMNS, IGNORE}):
        raise Refusal(
            f"There is no column {listed(unknown, 'or')}. Use {IGNORE}, or one of {listed(COLUMNS, at_most=99)}."
        )
    saved = SavedMapping.objects.filter(is_for_records=True).order_by("pk")
    if mapping and not saved.filter(name=mapping).exists():
        raise Refusal(f"No mapping of a spreadsheet is saved as '{mapping}'.")
    fitting = saved.filter(name=mapping) if mapping else saved.filter(signature=_signature(source)) if saved else saved
    if not (found := fitting.last()):
        return given, None
    headings = {
        plain_heading(text): column for text, column in (found.options["headings"] | dict(given.headings)).items()
    }
    return RecordOptions(headings, given.encoding or found.options["encoding"]), found


def save_mapping(source: BinaryIO, options: RecordOptions, *, name: str, at: datetime, by: str) -> None:
    mapping = SavedMapping.objects.filter(name=name).first() or SavedMapping(name=name, is_for_records=True)
    if not mapping.is_for_records:
        raise Refusal(f"The mapping '{name}' is for files of readings. Give this one another name.")
    mapping.signature, mapping.options = _signature(source), asdict(options)
    store(mapping, at=at, by=by)


def _signature(source: BinaryIO) -> str:
    """Found without any mapping, as the next file's must be before its mapping is known."""
    headings = read_headings(source, RecordOptions())
    return hashlib.sha256(" ".join(sorted(plain_heading(each.text) for each in headings)).encode()).hexdigest()


def _enter(found: list[Records], may: May, notes: Notes, *, at: datetime, by: str) -> str:
    if not found:
        raise Refusal("No row of the file has the heading `account`. If it goes by another name, map that heading.")
    sheets = sorted(((_kind_of(sheet), sheet) for sheet in found), key=lambda pair: KINDS.index(pair[0]))
    faults, entered = [], Counter[str]()
    # A template's other sheets are left empty.
    for kind, sheet in [pair for pair in sheets if pair[1].rows] or sheets:
        if not may(kind.permission):
            raise Refusal(f"Your role cannot enter {kind.noun} rows. A {kind.role} can.")
        months = MonthRows(notes, at)
        for record in sheet.rows:
            try:
                with transaction.atomic():
                    kind.enter(record, at=at, by=by)
                    if "month" in kind.columns:
                        months.check(record)
                entered[kind.noun] += 1
            except Refusal as refusal:
                faults += [replace(breach, message=f"{record.place}: {breach.message}") for breach in refusal.breaches]
            if len(faults) >= _MOST_FAULTS:
                raise Refusal(faults)
    if faults:
        raise Refusal(faults)
    return listed(count(rows, f"{noun} row") for noun, rows in entered.items()) or "no rows"


def _kind_of(sheet: Records) -> Kind:
    which = f"Sheet '{sheet.name}'" if sheet.name else "The file"
    if not (kind := next((kind for kind in KINDS if kind.telltale in sheet.columns), None)):
        raise Refusal(f"{which} needs one of the columns {listed((kind.telltale for kind in KINDS), 'or')}.")
    known = ["account", "program", *kind.columns]
    if unknown := [column for column in sheet.columns if column not in known]:
        near = [f" Is {name} {close[0]}?" for name in unknown if (close := get_close_matches(name, known, 1, 0.75))]
        raise Refusal(
            f"{which} has {kind.noun} rows, which have no column {listed(unknown, 'or')}.{''.join(near)} Map each "
            "such heading to a column, or have it ignored."
        )
    return kind
