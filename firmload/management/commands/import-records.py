from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.headings import parse_headings
from billing.operations.record_rows import KINDS
from billing.operations.spreadsheets import Outcome, enter_spreadsheet
from billing.records import RecordOptions
from billing.reports.templates import template_workbook
from dr_programs.figures import count, dollars
from dr_programs.refusals import Refusal
from firmload.management.base import COMMAND_LINE, DatabaseCommand


class Command(DatabaseCommand):
    help = "Enters contracts, contacts, opening history or billing-system figures from a spreadsheet, all or none."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--dry-run", action="store_true", help="say what it would change, and store nothing")
        parser.add_argument(
            "--column",
            action="append",
            default=[],
            metavar="HEADING=COLUMN",
            help="what a heading of your own means, or HEADING=ignore; may be repeated",
        )
        parser.add_argument("--encoding", default="", help="of a CSV file, like windows-1251")
        parser.add_argument("--mapping", default="", metavar="NAME", help="use this saved mapping")
        parser.add_argument("--save-as", default="", metavar="NAME", help="save the mapping for files like this one")
        parser.add_argument("--template", action="store_true", help="write an empty workbook to FILE instead")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        try:
            if options["template"]:
                with path.open("xb") as out:
                    out.write(template_workbook(KINDS))
                self.stdout.write(str(path))
            else:
                self._report(self._enter(path, options), options["dry_run"])
        except OSError as error:
            raise CommandError(f"{path}: {error.strerror}.") from None
        except Refusal as refusal:
            hint = ["Give --column HEADING=COLUMN, or --column HEADING=ignore."] * ("heading" in str(refusal))
            raise CommandError("\n".join(["Nothing was entered.", *map(str, refusal.breaches), *hint])) from None

    def _enter(self, path: Path, options: dict[str, Any]) -> Outcome:
        try:
            given = RecordOptions(parse_headings(options["column"]), options["encoding"])
        except ValueError as error:
            raise CommandError(f"--column {error}") from None
        choices = {name: options[name] for name in ("mapping", "save_as", "dry_run")}
        with path.open("rb") as source:
            return enter_spreadsheet(source, options=given, **choices, at=timezone.now(), by=COMMAND_LINE)

    def _report(self, outcome: Outcome, dry_run: bool) -> None:
        for warning in outcome.warnings:
            self.stderr.write(f"warning: {warning}" + " To name it, give --encoding." * ("not UTF-8" in warning))
        if not dry_run:
            self.stdout.write(f"Entered {outcome.entered}.")
            return
        self.stdout.write("\n".join([*outcome.changes, ""]), ending="")
        if impact := outcome.impact:
            whose = (
                ""
                if impact.sampled == impact.contracts
                else f", for {impact.sampled} of {impact.contracts:,} contracts"
            )
            for each in impact.months:
                amount = "not worked out" if each.dollars is None else dollars(each.dollars)
                amount += f", in place of the present draft's {dollars(each.drafted)}" * bool(each.drafted)
                self.stdout.write(
                    " ".join([f"{each.month:%Y-%m} was issued. Its adjustment: {amount}{whose}.", *each.holds])
                )
        self.stdout.write(
            f"A dry run: {outcome.entered} would make {count(outcome.changed, 'change')}. Nothing was stored."
        )
