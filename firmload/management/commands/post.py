from pathlib import Path
from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.models import PostingBatch, PostingLayout
from billing.operations.posting import post_statements
from billing.reports.postings import batch_file
from firmload.management.base import COMMAND_LINE, DatabaseCommand, writing_to


class Command(DatabaseCommand):
    help = (
        "Makes a posting batch of every issued statement that is in none, and writes its file for the billing system."
    )

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--out", type=Path, default=Path(), metavar="DIR")
        parser.add_argument("--batch", type=int, metavar="NUMBER", help="write an earlier batch's file again instead")
        parser.add_argument("--layout", metavar="NAME", help="a posting layout, in place of Firmload's own CSV")

    def handle(self, *args: Any, **options: Any) -> None:
        name, number = options["layout"], options["batch"]
        if not (layout := PostingLayout.objects.filter(name=name).first()) and name is not None:
            raise CommandError(f"There is no posting layout named '{name}'.")
        with writing_to(options["out"]):
            if number is not None and not PostingBatch.objects.filter(number=number).exists():
                raise CommandError(f"There is no batch {number}.")
            if number is None:
                number = post_statements(layout=layout, at=timezone.now(), by=COMMAND_LINE).number
            batch = PostingBatch.objects.get(number=number)
            self.stderr.write(f"{batch}: {batch.statements:,} statements.", style_func=str)
            file = batch_file(batch, layout.layout if layout and options["batch"] else None)
            (path := options["out"] / file.name).write_bytes(file.text.encode())
        self.stdout.write(str(path))
