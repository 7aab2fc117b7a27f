from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.models import Import
from billing.operations.imports import import_file
from billing.readers.series import Unreadable
from dr_programs.models import Meter
from dr_programs.refusals import Refusal
from firmload.management.base import COMMAND_LINE, DatabaseCommand
from firmload.management.read_options import add_read_options, explain, read_options


class Command(DatabaseCommand):
    help = "Imports meter and price files. Each file is stored whole or not at all."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
        parser.add_argument("--meter", metavar="NUMBER", help="the meter, for a file that does not name one")
        parser.add_argument("--create-meters", action="store_true", help="add the meters that a file names, if new")
        parser.add_argument("--reason", default="", help="needed if a file changes values that were billed")
        add_read_options(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        refused = 0
        for path in options["files"]:
            try:
                imported = self._import(path, options)
            except (OSError, Unreadable, Refusal) as error:
                why = explain(error) if isinstance(error, Unreadable) else getattr(error, "strerror", None) or error
                hint = " Add --reason." if isinstance(error, Refusal) and "billed_values" in error.codes else ""
                self.stderr.write(f"{path}: {why}{hint}")
                refused += 1
                continue
            self.stdout.write(f"{path}: {imported.tally}.")
            for warning in imported.warnings:
                self.stderr.write(f"{path}: warning: {warning}")
        if refused:
            raise CommandError(f"{refused} of {len(options['files'])} files were refused; nothing of them was stored.")

    def _import(self, path: Path, options: dict[str, Any]) -> Import:
        meter = None
        if number := options["meter"]:
            meter = Meter.objects.filter(number=number).first() or Meter(number=number)
            if not meter.pk and not options["create_meters"]:
                raise Refusal(f"There is no meter numbered {number}. Add it first, or use --create-meters.")
        with path.open("rb") as source:
            return import_file(
                source,
                name=path.name,
                options=read_options(options),
                meter=meter,
                create_meters=options["create_meters"],
                reason=options["reason"],
                may_correct=True,
                at=timezone.now(),
                by=COMMAND_LINE,
            )
