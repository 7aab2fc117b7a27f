"""Settling months and storing their statements."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date, datetime

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from billing.charges.settlement import settle
from billing.charges.worksheet import Line, Worksheet
from billing.models import Statement, StatementLine
from billing.queries.bases import bases, billing_days
from dr_programs.calendars.months import months_between
from dr_programs.figures import count, listed, rounded
from dr_programs.models import Contract, OpeningMonth, Program
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal

_CONTRACTS_AT_ONCE = 250


def settle_months(contracts: ContractQuerySet, *, first: date, last: date, at: datetime, by: str) -> Counter[str]:
    """Settles these months in order, then any later ones that were settled before and may rest on them.

    Each batch of contracts is one transaction. Returns how many statements of the months asked for have each status.
    """
    if last < first:
        raise Refusal("The last month is before the first.")
    outcome: Counter[str] = Counter()
    in_force = contracts.covering(first, billing_days(last).last)
    for program in Program.objects.filter(pk__in=in_force.values("program")).prefetch_related("versions"):
        ids = list(in_force.filter(program=program).order_by("pk").values_list("pk", flat=True))
        for start in range(0, len(ids), _CONTRACTS_AT_ONCE):
            outcome += _settle_batch(program, ids[start : start + _CONTRACTS_AT_ONCE], first, last, at=at, by=by)
    return outcome


@transaction.atomic
def _settle_batch(program: Program, ids: list[int], first: date, last: date, *, at: datetime, by: str) -> Counter[str]:
    batch = program.contracts.filter(pk__in=ids)
    locked = {
        contract.pk: contract
        for contract in batch.select_for_update(no_key=True).order_by("pk").prefetch_related("terms")
    }

    def run(month: date, chosen: ContractQuerySet) -> list[Statement]:
        Statement.objects.filter(contract__in=list(chosen.values_list("pk", flat=True)), month=month).delete()
        return _store(program, [locked[pk] for pk in _due(chosen, month).values_list("pk", flat=True)], month, at)

    asked = [statement for month in months_between(first, last) for statement in run(month, batch.all())]
    later = Statement.objects.filter(contract__in=ids, month__gt=last)
    for month in sorted(set(later.values_list("month", flat=True))):
        run(month, batch.filter(pk__in=list(later.filter(month=month).values_list("contract", flat=True))))

    outcome = Counter(str(statement.status) for statement in asked)
    months = f"{first:%Y-%m}" if first == last else f"{first:%Y-%m} to {last:%Y-%m}"
    results = listed(f"{number} {status}" for status, number in outcome.items()) or "nothing was due"
    log(program, f"Settled {months} for {count(len(ids), 'contract')}: {results}.", at=at, by=by)
    return outcome


def _due(contracts: ContractQuerySet, month: date) -> ContractQuerySet:
    """Those in force in the month, unless it was billed outside Firmload."""
    days = billing_days(month)
    return contracts.covering(days.first, days.last).filter(
        Q(settled_from=None) | Q(settled_from__lte=month),
        ~Exists(OpeningMonth.objects.filter(contract=OuterRef("pk"), month=month)),
    )


def _store(program: Program, contracts: Sequence[Contract], month: date, at: datetime) -> list[Statement]:
    if not contracts:
        return []
    sheets = [(contract, settle(basis)) for contract, basis in bases(program, contracts, month)]
    statements = Statement.objects.bulk_create(_statement(contract, sheet, at) for contract, sheet in sheets)
    StatementLine.objects.bulk_create(
        _line(statement, line)
        for statement, (_, sheet) in zip(statements, sheets, strict=True)
        if not sheet.holds
        for line in sheet.lines
    )
    return statements


def _statement(contract: Contract, sheet: Worksheet, at: datetime) -> Statement:
    basis = sheet.basis
    statement = Statement(
        contract=contract,
        month=basis.month,
        starts_on=basis.calendar.day_of(basis.period.start),
        ends_on=basis.calendar.last_day(basis.period),
        status=Statement.Status.HELD if sheet.holds else Statement.Status.DRAFT,
        tariffs=listed(dict.fromkeys(part.tariff.title for part in basis.parts), at_most=2),
        holds=[asdict(hold) for hold in sheet.holds],
        settled_at=at,
    )
    if not sheet.holds:
        statement.total = sheet.total
        statement.findings = [asdict(finding) for finding in sheet.findings]
        statement.outcomes = [asdict(outcome) for outcome in sheet.outcomes]
        statement.carry = sheet.carry.model_dump(mode="json", exclude_defaults=True)
    return statement


def _line(statement: Statement, line: Line) -> StatementLine:
    return StatementLine(
        statement=statement,
        event_id=line.event_id,
        code=line.code,
        title=line.title,
        quantity=None if line.quantity is None else rounded(line.quantity, 3),
        unit=line.unit,
        rate=None if line.rate is None else rounded(line.rate, 7),
        amount=line.amount,
        by_check=line.by_check,
        formula=line.formula,
        clause=line.clause,
        # Lists, as PostgreSQL does not keep the order of a JSON object's keys.
        workings=[list(line.workings[0]), *(list(row.values()) for row in line.workings)] if line.workings else [],
    )
