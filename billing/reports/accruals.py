"""What customers have earned or owe that the billing system has not been given, for closing the books."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from billing.models import Statement, StatementLine
from billing.queries.ledger import for_code, ledger_accounts
from billing.queries.month_end import month_contracts
from billing.queries.results import work_out
from billing.reports.tables import Cell, Table
from dr_programs import bulk
from dr_programs.calendars.months import add_months, months_between
from dr_programs.figures import listed
from dr_programs.models import Contract, Counter, OpeningMonth

MOST_WORKED_OUT = 2000
"""A person waits for the report, so further contracts are estimated from their last month alone."""
_AT_ONCE = 250
_NO_DOLLARS = Decimal("0.00")
_HELD, _UNSETTLED, _STALE = "Held", "Not settled", "Out of date"

logger = logging.getLogger(__name__)


class Accrual(NamedTuple):
    contract: Contract
    month: date
    code: str
    amount: Decimal | None
    """None if there is nothing to estimate it from."""
    is_estimate: bool
    basis: str
    ledger_account: str = ""


def accruals_report(first: date, last: date) -> Table:
    found, allowance = list(_on_statements(first, last)), MOST_WORKED_OUT
    for month in reversed(months_between(first, last)):
        held, stale = month_contracts(month, "held"), month_contracts(month, "out_of_date")
        unfinished = {_HELD: held, _UNSETTLED: month_contracts(month, "unsettled"), _STALE: stale.exclude(pk__in=held)}
        for state, contracts in unfinished.items():
            in_order = contracts.select_related("customer", "program").order_by("program_id", "pk")
            for _, of_program in groupby(in_order, lambda contract: contract.program_id):
                for batch in bulk.batches(of_program, _AT_ONCE):
                    found += _estimates(batch, month, state, works_out=allowance > 0)
                    allowance -= len(batch)
    found.sort(key=lambda each: (each.month, each.contract.customer.account))
    ledger = ledger_accounts()
    rows: list[list[Cell]] = [
        [
            *(each.contract.customer.name, each.contract.customer.account, each.contract.program.name),
            *(
                f"{each.month:%Y-%m}",
                each.code,
                for_code(ledger, each.code, each.contract.program_id) or each.ledger_account,
            ),
            *(each.amount, "yes" if each.is_estimate else "no", each.basis),
        ]
        for each in found
    ]
    columns = ("Customer", "Account", "Program", "Month", "Line", "Ledger account", "Amount", "Estimate", "Basis")
    summary = [
        ("To accrue", sum((each.amount or 0 for each in found), _NO_DOLLARS)),
        ("Of which estimated", sum((each.amount or 0 for each in found if each.is_estimate), _NO_DOLLARS)),
        ("Months with no estimate, not in the total", sum(each.amount is None for each in found)),
    ]
    return Table(columns, rows, summary=summary)


def _on_statements(first: date, last: date) -> Iterator[Accrual]:
    statements = Statement.objects.filter(month__range=(first, last), posting=None).exclude(
        status=Statement.Status.HELD
    )
    related = statements.select_related("settlement__contract__customer", "settlement__contract__program")
    for statement in related.defer("inputs").prefetch_related("lines").iterator(1000):
        basis = statement.title + ", not yet posted" * statement.is_issued
        for line in statement.lines.all():
            if line.amount:
                contract = statement.settlement.contract
                yield Accrual(contract, statement.month, line.code, line.amount, False, basis, line.ledger_account)


def _estimates(contracts: list[Contract], month: date, state: str, *, works_out: bool) -> Iterator[Accrual]:
    """Less whatever the month's statements and drafts have already."""
    ids = [contract.pk for contract in contracts]
    guesses = {} if state == _STALE else _like_last_month(ids, month)
    guesses |= _worked_out(contracts, month) if works_out else {}
    stated = _by_code(ids, month=month)
    for contract in contracts:
        if contract.pk not in guesses:
            why = "Settle it again." if state == _STALE else "It has no readings or earlier month to go by."
            yield Accrual(contract, month, "", None, True, f"{state}. {why}")
            continue
        amounts, how = guesses[contract.pk]
        how = "What settling it again would change." if state == _STALE else how
        for code in amounts | stated[contract.pk]:
            if amount := amounts.get(code, _NO_DOLLARS) - stated[contract.pk].get(code, _NO_DOLLARS):
                yield Accrual(contract, month, code, amount, True, f"{state}. {how}")


Guesses = dict[int, tuple[dict[str, Decimal], str]]
"""By contract: dollars by line code, and how they were arrived at."""


def _worked_out(contracts: list[Contract], month: date) -> Guesses:
    ids, edition = [contract.pk for contract in contracts], Counter.current(Counter.EDITION)
    try:
        results = list(work_out(contracts[0].program, ids, month, edition, guessing=True))
    except Exception:
        logger.exception("Estimating %s failed, so the last month stands in.", f"{month:%Y-%m}")
        return {}
    guesses: Guesses = {}
    for result in results:
        lacks = sorted({hold.code for hold in result.holds})
        if not result.is_due:
            guesses[result.contract.pk] = {}, "The month is no longer this contract's."
        elif result.sheet and not {"missing_readings", "coarse_readings"}.intersection(lacks):
            amounts: dict[str, Decimal] = defaultdict(Decimal)
            for line in result.sheet.lines:
                amounts[line.code] += line.amount
            without = f" It leaves out what is held by {listed(lacks)}." if lacks else ""
            if amounts or not lacks:
                guesses[result.contract.pk] = amounts, f"From its readings so far, with gaps at their mean.{without}"
    return guesses


def _like_last_month(ids: list[int], month: date) -> Guesses:
    """The latest of the three months before, without its events and manual lines."""
    guesses: Guesses = {}
    for earlier in months_between(add_months(month, -3), add_months(month, -1)):
        how = f"As in {earlier:%B %Y}, without events."
        for contract_id, credit in OpeningMonth.objects.filter(contract__in=ids, month=earlier).values_list(
            "contract", "credit"
        ):
            guesses[contract_id] = {"credit": -credit}, how
        guesses |= {pk: (amounts, how) for pk, amounts in _by_code(ids, is_usual=True, month=earlier).items()}
    return guesses


def _by_code(ids: list[int], *, is_usual: bool = False, **statements: object) -> dict[int, dict[str, Decimal]]:
    lines = StatementLine.objects.filter(
        statement__in=Statement.objects.filter(settlement__contract__in=ids, **statements)
    )
    lines = lines.filter(event=None, item_id=None) if is_usual else lines
    found: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for contract_id, code, amount in lines.values_list("statement__settlement__contract", "code", "amount"):
        found[contract_id][code] += amount
    return found
