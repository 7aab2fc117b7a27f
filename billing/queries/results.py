"""A month worked out for many contracts, before anything is stored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.db.models import prefetch_related_objects

from billing.charges.guesses import best_guess
from billing.charges.holds import Remark
from billing.charges.settlement import settle
from billing.charges.worksheet import Worksheet
from billing.queries.bases import Bases, calendar_month, is_settled_here
from billing.queries.inputs import Json, history_inputs, plain
from dr_programs.bulk import among
from dr_programs.calendars.months import add_months
from dr_programs.models import Contract, OpeningMonth, Program
from dr_programs.models.cycles import billing_days
from dr_programs.tariffs.eligibility import Days


@dataclass(frozen=True)
class Result:
    contract: Contract
    days: Days
    sheet: Worksheet | None = None
    """None if the month is not this contract's to settle, or has no period."""
    inputs: Json = field(default_factory=dict)
    holds: Sequence[Remark] = ()

    @property
    def is_due(self) -> bool:
        return bool(self.sheet or self.holds)


def work_out(
    program: Program, contract_ids: Sequence[int], month: date, edition: int, *, guessing: bool = False
) -> Iterator[Result]:
    """`guessing` fills gaps, for an accrual."""
    ids, by_cycle = among(contract_ids), defaultdict(list)
    for contract in program.contracts.filter(pk__in=ids).select_related("customer").order_by("pk"):
        by_cycle[contract.cycle_id].append(contract)
    opening = OpeningMonth.objects.filter(contract__in=ids, month=month)
    billed_elsewhere = set(opening.values_list("contract_id", flat=True))

    for group in by_cycle.values():
        prefetch_related_objects(group[:1], "cycle__dates")
        cycle = group[0].cycle
        known_days = billing_days(cycle, month)
        days = known_days or calendar_month(month)
        due = {c.pk: c for c in group if c.pk not in billed_elsewhere and is_settled_here(c, month, days)}
        yield from (Result(contract, days) for contract in group if contract.pk not in due)
        if known_days is None:
            message = f"The cycle {cycle} needs reading dates for {add_months(month, -1):%Y-%m} and {month:%Y-%m}."
            yield from (Result(c, days, holds=[Remark("missing_reading_dates", message)]) for c in due.values())
        elif due:
            bases = Bases(program, list(due.values()), month, days, edition)
            yield from (_result(contract, bases, days, guessing) for contract in due.values())


def held_by(
    error: Exception, program: Program, contract_ids: Sequence[int], month: date, edition: int
) -> Iterator[Result]:
    """In place of `work_out`, for contracts on which it failed."""
    message = (
        f"Settling it failed with {type(error).__name__}: {str(error)[:300]}. The server's log has the details. "
        "Check the contract's terms and its tariff, and settle it again."
    )
    for contract in program.contracts.filter(pk__in=contract_ids):
        days = billing_days(contract.cycle, month) or calendar_month(month)
        yield Result(contract, days, holds=[Remark("unexpected_error", message)])


def _result(contract: Contract, bases: Bases, days: Days, guessing: bool) -> Result:
    basis = bases.basis(contract)
    sheet = settle(best_guess(basis) if guessing else basis)
    covered = Days(max(days.first, contract.starts_on), min(days.last, contract.ends_on or date.max))
    return Result(contract, covered, sheet, bases.inputs(contract) | plain(history=history_inputs(sheet)), sheet.holds)
