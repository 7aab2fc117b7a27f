from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from billing.operations.runs import start_issuing
from billing.queries.review import exceptional, exceptions_of, gross, ordinary
from firmload.management.base import COMMAND_LINE, MonthCommand


class Command(MonthCommand):
    help = "Approves and issues a month's drafts, after listing their exceptions and their gross amounts."

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        parser.add_argument("--skip-exceptions", action="store_true", help="leave the drafts that have exceptions")

    def handle(self, *args: Any, **options: Any) -> None:
        statements = self.chosen_statements(options)
        for statement in exceptional(statements).iterator(200):
            for each in exceptions_of(statement):
                self.stderr.write(f"{statement}: {each.message} [{each.code}]", style_func=str)
        statements = ordinary(statements) if options["skip_exceptions"] else statements
        totals = gross(statements)
        if options["skip_exceptions"] and not totals.drafts:
            raise CommandError("There is no draft without exceptions to issue.")
        run = start_issuing(statements, at=timezone.now(), by=COMMAND_LINE)
        self.stderr.write(f"{totals}.", style_func=str)
        self.see_through(run)
