"""Removing a customer from a program, which only a settled failure allows."""

from datetime import date, datetime

from dr_programs.calendars.months import add_months
from dr_programs.models import Contract
from dr_programs.operations.changes import remove_for_failure
from dr_programs.refusals import Refusal


def grounds_for_removal(contract: Contract, at: datetime) -> str:
    """The latest such failure of the past year; empty if there is none."""
    recent = contract.settlements.filter(month__gte=add_months(at.date(), -13)).exclude(grounds_for_removal="")
    return recent.order_by("month").values_list("grounds_for_removal", flat=True).last() or ""


def remove_contract(contract: Contract, *, effective_on: date, at: datetime, by: str) -> None:
    if not (grounds := grounds_for_removal(contract, at)):
        raise Refusal("No settled failure of the last year allows this customer's removal.")
    remove_for_failure(contract, effective_on=effective_on, grounds=grounds, at=at, by=by)
