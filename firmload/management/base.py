"""What Firmload's own commands share."""

import time
from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from django.core.checks import Tags
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import QuerySet
from django.utils import timezone

from billing.models import Run, Statement
from billing.operations.runs import do_a_part
from billing.queries.runs import progress
from dr_programs.calendars.months import parse_month
from dr_programs.models import Contract, Customer, Program
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.refusals import Refusal

COMMAND_LINE = "command line"


def month_argument(text: str) -> date:
    try:
        return parse_month(text)
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise CommandError(f"Cannot write in {folder}: {error.strerror}.") from None


def require_migrated() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise CommandError("The database is not set up for this version. Run `firmload migrate` first.")


class DatabaseCommand(BaseCommand):
    """Needs a migrated database, and reports a refusal as one message."""

    # The other checks load every page of the site, which takes longer than most commands do.
    requires_system_checks = [Tags.models]

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            require_migrated()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        except DatabaseError as error:
            raise CommandError(f"The database failed: {error}") from None


class MonthCommand(DatabaseCommand):
    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--month", required=True, type=month_argument, metavar="YYYY-MM")
        parser.add_argument("--through", type=month_argument, metavar="YYYY-MM", help="the last month of several")
        parser.add_argument("--program", help="only the program of this name")
        parser.add_argument("--account", help="only this customer's contracts")

    def months(self, options: dict[str, Any]) -> tuple[date, date]:
        return options["month"], options["through"] or options["month"]

    def chosen_statements(self, options: dict[str, Any]) -> QuerySet[Statement]:
        return Statement.objects.filter(
            settlement__contract__in=self.chosen_contracts(options), month__range=self.months(options)
        )

    def report_held(self, options: dict[str, Any]) -> None:
        for statement in (
            self.chosen_statements(options).filter(status=Statement.Status.HELD).defer("inputs").iterator()
        ):
            for hold in statement.holds:
                self.stderr.write(f"{statement}: {hold['message']} [{hold['code']}]")

    def see_through(self, run: Run) -> None:
        """Does the run's parts here, beside any worker that takes some."""
        while do_a_part(timezone.now, run) or not progress(run).is_finished:
            if not run.parts.filter(due_at__lte=timezone.now()).exists():
                time.sleep(0.05)
        result = progress(run)
        self.stdout.write(f"{result.summary}.")
        if result.problems:
            raise CommandError("\n".join(result.problems))

    def chosen_contracts(self, options: dict[str, Any]) -> ContractQuerySet:
        contracts = Contract.objects.all()
        if name := options["program"]:
            if not Program.objects.filter(name=name).exists():
                raise CommandError(f"There is no program named '{name}'.")
            contracts = contracts.filter(program__name=name)
        if account := options["account"]:
            if not Customer.objects.filter(account=account).exists():
                raise CommandError(f"There is no customer with the account '{account}'.")
            contracts = contracts.filter(customer__account=account)
        return contracts
