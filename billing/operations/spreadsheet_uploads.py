"""A spreadsheet that is uploaded to the console: kept, previewed, mapped, and then entered or forgotten."""

from dataclasses import asdict
from datetime import datetime

from django.core.files import File
from django.db import transaction

from billing.models import Spreadsheet
from billing.operations.imports import stored_name
from billing.operations.spreadsheets import May, Outcome, enter_spreadsheet
from billing.operations.uploads import UNCONFIRMED_FOR
from billing.records import RecordOptions
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal


def upload_spreadsheet(file: "File[bytes]", *, at: datetime, by: str) -> Spreadsheet:
    sheet = Spreadsheet(name=(file.name or "upload")[-255:], at=at, by=by)
    sheet.file.save(stored_name(sheet), file)
    return sheet


def map_spreadsheet(sheet: Spreadsheet, options: RecordOptions) -> None:
    Spreadsheet.objects.filter(pk=sheet.pk, entered="").update(options=asdict(options))


@transaction.atomic
def enter_upload(
    sheet: Spreadsheet, *, dry_run: bool = False, save_as: str = "", may: May, at: datetime, by: str
) -> Outcome:
    sheet = Spreadsheet.objects.select_for_update().get(pk=sheet.pk)
    if sheet.entered:
        raise Refusal("This spreadsheet was already entered. To enter it again, upload it again.")
    with sheet.file.open() as kept:
        options = RecordOptions(**sheet.options)
        outcome = enter_spreadsheet(kept.file, options=options, dry_run=dry_run, save_as=save_as, may=may, at=at, by=by)
    if not dry_run:
        sheet.entered = outcome.entered
        sheet.save()
        log(sheet, f"Entered {outcome.entered}.", at=at, by=by)
    return outcome


def discard_abandoned_spreadsheets(at: datetime) -> None:
    for sheet in Spreadsheet.objects.filter(entered="", at__lt=at - UNCONFIRMED_FOR):
        sheet.file.delete(save=False)
        sheet.delete()
