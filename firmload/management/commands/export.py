from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from billing.reports.exports import EXPORTS
from billing.reports.lines import in_export_order
from firmload.management.base import MonthCommand, writing_to


class Command(MonthCommand):
    help = "Writes a month's statements and adjustments to a folder, and prints each path."

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        parser.add_argument("--format", choices=list(EXPORTS), default="csv")
        parser.add_argument("--out", type=Path, default=Path(), metavar="DIR")

    def handle(self, *args: Any, **options: Any) -> None:
        statements, (first, last) = self.chosen_statements(options), self.months(options)
        self.report_held(options)
        if not in_export_order(statements).exists():
            raise CommandError(f"There is no statement to export for {first:%Y-%m}. Run `firmload settle` first.")
        name = f"statements-{first:%Y-%m}" + (f"-to-{last:%Y-%m}" if last != first else "")
        with writing_to(options["out"]):
            for path in EXPORTS[options["format"]](statements, options["out"], name):
                self.stdout.write(str(path))
