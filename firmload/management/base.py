"""What Firmload's own commands share."""

from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, connection
from django.db.migrations.executor import MigrationExecutor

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


class DatabaseCommand(BaseCommand):
    """Needs a migrated database, and reports a refusal as one message."""

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            executor = MigrationExecutor(connection)
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                raise CommandError("The database is not set up for this version. Run `firmload migrate` first.")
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
