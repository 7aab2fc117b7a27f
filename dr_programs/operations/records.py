"""Validating, saving and logging single rows, for operations to build on."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import transaction
from django.db.models import Field, Max, Min, Model, ProtectedError, Q
from django.utils import timezone
from django.utils.text import Truncator, capfirst

from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import DAY, Period
from dr_programs.figures import listed
from dr_programs.models import Contract, Event, LogEntry, Participation
from dr_programs.refusals import INVALID, Breach, Refusal
from dr_programs.signals import Correction, announce


def log(subject: Model, summary: str, *, at: datetime, by: str) -> None:
    log_each([(subject, summary)], at=at, by=by)


def log_each(entries: Iterable[tuple[Model, str]], *, at: datetime, by: str) -> None:
    LogEntry.objects.bulk_create(
        LogEntry(at=at, by=by, subject_type=row._meta.label_lower, subject_id=row.pk, subject=str(row), summary=summary)
        for row, summary in entries
    )


def log_event(event: Event, summary: str, *, only: Participation | None = None, at: datetime, by: str) -> None:
    """Logs a change to an event, which statements already settled from it must hear of."""
    log(event, summary, at=at, by=by)
    correct_event(event, summary, only=only, at=at)


def correct_event(event: Event, summary: str, *, only: Participation | None = None, at: datetime) -> None:
    contracts = Contract.objects.filter(Q(pk=only.contract_id) if only else Q(participations__event=event))
    ever = event.revisions.aggregate(start=Min("starts_at"), end=Max("ends_at"))
    # A month is settled from the events of some days before it too.
    days = max(version.tariff.event_days_before for version in event.program.versions.all())
    announce(Correction(f"{event}: {summary}", at, contracts, during=Period(ever["start"], ever["end"] + days * DAY)))


def validate(row: Model) -> None:
    for field in row._meta.concrete_fields:
        # 1.500000000 has one decimal that counts, and only that one must fit the column.
        if isinstance(value := getattr(row, field.attname), Decimal) and value.is_finite():
            setattr(row, field.attname, value.normalize())
        elif isinstance(value, str) and "\0" in value:
            raise Refusal(f"{capfirst(field.verbose_name)} contains a null character.")
    try:
        row.full_clean()
    except ValidationError as error:
        labels = {field.name: f"{capfirst(field.verbose_name)}: " for field in row._meta.concrete_fields}
        raise Refusal(
            Breach(INVALID, f"{'' if name == NON_FIELD_ERRORS else labels[name]}{message}")
            for name, messages in error.message_dict.items()
            for message in messages
        ) from None


@transaction.atomic
def store(row: Model, *, at: datetime, by: str, part_of: Model | None = None) -> str:
    """Saves a valid row. Logs the values that changed against the row or what it is a part of, and returns that."""
    validate(row)
    before = type(row)._default_manager.filter(pk=row.pk).first() if row.pk else None
    row.save()
    fields = [f for f in row._meta.concrete_fields if f.editable and not f.primary_key and not _is(row, f, part_of)]
    if before is None:
        verb, details = "Added", [f"{f.verbose_name} {_shown(row, f)}" for f in fields if _is_set(row, f)]
    else:
        changed = [f for f in fields if getattr(before, f.attname) != getattr(row, f.attname)]
        verb, details = "Changed", [f"{f.verbose_name} from {_shown(before, f)} to {_shown(row, f)}" for f in changed]
        if not details and str(before) == str(row):
            return ""
    what = f"{row._meta.verbose_name} {row}" if part_of else row._meta.verbose_name
    summary = f"{verb} {what}{': ' if details else ''}{'; '.join(details)}."
    log(part_of or row, summary, at=at, by=by)
    return summary


def store_whole(
    whole: Model, link: str, parts: Iterable[Model], removed: Iterable[Model], *, at: datetime, by: str
) -> str:
    """Stores a row with the parts that point to it by the field `link`, and says what changed."""
    changes = [store(whole, at=at, by=by), *(remove(part, at=at, by=by, part_of=whole) for part in removed)]
    for part in parts:
        setattr(part, link, whole)
        changes.append(store(part, at=at, by=by, part_of=whole))
    return " ".join(filter(None, changes))


@transaction.atomic
def remove(row: Model, *, at: datetime, by: str, part_of: Model | None = None) -> str:
    details = [
        f"{field.verbose_name} {_shown(row, field)}"
        for field in row._meta.concrete_fields
        if field.editable and not field.primary_key and _is_set(row, field) and not _is(row, field, part_of)
    ]
    summary = f"Removed {row._meta.verbose_name} {row}: {'; '.join(details)}."
    log(part_of or row, summary, at=at, by=by)
    try:
        type(row)._default_manager.filter(pk=row.pk).delete()
    except ProtectedError as error:
        users = sorted({str(user._meta.verbose_name_plural) for user in error.protected_objects})
        raise Refusal(f"{row} cannot be removed, because it has {listed(users)}.") from None
    return summary


def _is(row: Model, field: "Field[Any, Any]", owner: Model | None) -> bool:
    return owner is not None and field.is_relation and getattr(row, field.name) == owner


def _is_set(row: Model, field: "Field[Any, Any]") -> bool:
    value = getattr(row, field.attname)
    return value is not None and value is not False and value != ""


def _shown(row: Model, field: "Field[Any, Any]") -> str:
    value = getattr(row, field.name)
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, datetime):
        return Calendar(timezone.get_default_timezone()).time_text(value)
    return "nothing" if value is None or value == "" else Truncator(str(value)).chars(300)
