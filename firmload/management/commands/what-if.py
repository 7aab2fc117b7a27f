from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from billing.admin.what_if_form import WhatIfForm, term_fields
from billing.reports.tables import write_csv
from billing.reports.what_if import what_if_table, what_if_text
from billing.what_if.answer import answer
from dr_programs.calendars.months import add_months, month_of
from dr_programs.figures import listed
from dr_programs.models import Contract, Program
from dr_programs.operations.programs import tariff_source
from firmload.management.base import DatabaseCommand, month_argument

_YES_OR_NO = {"yes": "true", "no": "false"}


class Command(DatabaseCommand):
    help = "Settles past months again under another tariff or other terms, and compares the money. Stores nothing."

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("--account", help="the customer, by its account number")
        add("--contract", type=int, metavar="ID", help="the contract, if the customer has several")
        add("--meter", action="append", metavar="NUMBER", help="a prospect's meter; may be repeated")
        add("--multiplier", help="of the prospect's meters")
        add("--month", type=month_argument, metavar="YYYY-MM", help="the first month; by default 11 before the last")
        add("--through", type=month_argument, metavar="YYYY-MM", help="the last month; by default the one just ended")
        add("--program", help="whose events and prices apply; by default the contract's")
        add("--tariff", metavar="NAME", help="a shipped or own tariff; by default the program's")
        add("--override", action="append", default=[], metavar="NAME=VALUE", help="a parameter of the tariff, as TOML")
        add("--term", action="append", default=[], metavar="NAME=VALUE", help=f"one of {', '.join(term_fields())}")
        add("--replacement-price", metavar="DOLLARS", help="per kWh, where none was offered or quoted")
        add("--accept-offers", action="store_true", help="suppose that the customer accepted every offer")
        add("--only-allowed", action="store_true", help="leave out events that the tariff's limits would refuse")
        add("--csv", action="store_true", help="print a row for each month, column and line")

    def handle(self, *args: Any, **options: Any) -> None:
        contract = _contract(options)
        last = options["through"] or add_months(month_of(timezone.localdate()), -1)
        if options["tariff"]:
            tariff_source(options["tariff"])
        data = {
            "meters": ",".join(options["meter"] or ()),
            "multiplier": options["multiplier"],
            "first": options["month"] or add_months(last, -11),
            "last": last,
            "program": _program_id(options["program"], contract),
            "tariff": options["tariff"],
            "overrides": "\n".join(options["override"]),
            "replacement_price": options["replacement_price"],
            "accepts_offers": options["accept_offers"],
            "only_allowed": options["only_allowed"],
        }
        form = WhatIfForm(data | dict(map(_term, options["term"])), contract=contract, with_own=True)
        if not form.is_valid():
            raise CommandError("\n".join(f"{field.label}: {error}" for field in form for error in field.errors))
        result = answer(form.question())
        if options["csv"]:
            write_csv(what_if_table(result.comparison), self.stdout)
            for warning in result.warnings:
                self.stderr.write(warning)
        else:
            self.stdout.write(what_if_text(result))


def _contract(options: dict[str, Any]) -> Contract | None:
    account, pk = options["account"], options["contract"]
    if bool(options["meter"]) == bool(account or pk):
        raise CommandError("Name a customer with --account or --contract, or else a prospect with --meter.")
    if options["meter"]:
        return None
    if options["multiplier"]:
        raise CommandError("--multiplier goes with --meter. A contract's meters have their own.")
    contracts = Contract.objects.prefetch_related("terms", "cycle__dates", "program__versions").order_by("pk")
    found = list(contracts.filter(**{"customer__account": account} if account else {}, **{"pk": pk} if pk else {}))
    if not found:
        which = f"{f' {pk}' if pk else ''}{f' for the account {account}' if account else ''}"
        raise CommandError(f"There is no contract{which}. For a prospect, give --meter.")
    if len(found) > 1:
        each = listed((f"{one.pk} ({one.program} from {one.starts_on})" for one in found), "or")
        raise CommandError(f"The customer has several contracts. Choose one with --contract: {each}.")
    return found[0]


def _program_id(name: str | None, contract: Contract | None) -> int:
    if contract and not name:
        return contract.program_id
    programs = dict(Program.objects.values_list("name", "pk"))
    if name not in programs:
        problem = f"There is no program named '{name}'." if name else "A prospect needs --program, for its events."
        raise CommandError(f"{problem} The programs are {listed(programs, at_most=50) or 'none'}.")
    return programs[name]


def _term(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if name not in term_fields() or not value:
        names = listed(term_fields(), at_most=50)
        raise CommandError(f"'{text}' is not a term. Write it like firm_kw=1500. The terms are {names}.")
    return name, _YES_OR_NO.get(value, value)
