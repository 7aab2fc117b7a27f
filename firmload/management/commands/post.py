from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.models import PostingBatch
from billing.operations.posting import post_statements
from billing.reports.lines import batch_table
from billing.reports.tables import write_csv
from firmload.management.base import COMMAND_LINE, DatabaseCommand, writing_to


class Command(DatabaseCommand):
    help = "Makes a posting batch of every issued statement that is in none, and writes its CSV for the billing system."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--out", type=Path, default=Path(), metavar="DIR")
        parser.add_argument("--batch", type=int, metavar="NUMBER", help="write an earlier batch's file again instead")

    def handle(self, *args: Any, **options: Any) -> None:
        with writing_to(options["out"]):
            if options["batch"] is None:
                batch = post_statements(at=timezone.now(), by=COMMAND_LINE)
            elif not (batch := PostingBatch.objects.filter(number=options["batch"]).first()):  # type: ignore[assignment]
                raise CommandError(f"There is no batch {options['batch']}.")
            self.stderr.write(f"{batch}: {batch.statements:,} statements.", style_func=str)
            with (path := options["out"] / f"batch-{batch.number}.csv").open("w", newline="", encoding="utf-8") as out:
                write_csv(batch_table(batch), out)
        self.stdout.write(str(path))
