from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.operations.spreadsheets import import_spreadsheet
from dr_programs.refusals import Refusal
from firmload.management.base import COMMAND_LINE, DatabaseCommand


class Command(DatabaseCommand):
    help = "Enters contracts, contacts, opening history or billing-system figures from a spreadsheet, all or none."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with options["file"].open("rb") as source:
                self.stdout.write(f"Entered {import_spreadsheet(source, at=timezone.now(), by=COMMAND_LINE)}.")
        except OSError as error:
            raise CommandError(f"{options['file']}: {error.strerror}.") from None
        except Refusal as refusal:
            raise CommandError("\n".join(["Nothing was entered.", *map(str, refusal.breaches)])) from None
