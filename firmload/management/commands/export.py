from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from billing.models import Statement
from billing.reports.lines_csv import write_csv
from firmload.management.base import MonthCommand


class Command(MonthCommand):
    help = "Writes a month's statements to a folder."

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        parser.add_argument("--format", choices=["csv"], default="csv")
        parser.add_argument("--out", type=Path, default=Path(), metavar="DIR")

    def handle(self, *args: Any, **options: Any) -> None:
        first, last = options["month"], options["through"] or options["month"]
        statements = Statement.objects.filter(contract__in=self.chosen_contracts(options), month__range=(first, last))
        if not statements.exists():
            raise CommandError(f"There are no statements for {first:%Y-%m}. Run `firmload settle` first.")
        path = options["out"] / f"statements-{first:%Y-%m}.csv"
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("w", newline="", encoding="utf-8") as out:
                write_csv(statements, out)
        except OSError as error:
            raise CommandError(f"Cannot write {path}: {error.strerror}.") from None
        self.stdout.write(str(path))
