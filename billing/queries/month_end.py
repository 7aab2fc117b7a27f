"""Where each contract's month stands."""

from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Prefetch, Q, QuerySet

from billing.models import OutOfDate, Settlement
from billing.queries.bases import calendar_month
from dr_programs.models import Contract, OpeningMonth, ReadingCycle
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.models.cycles import billing_days

STATES = {
    "unsettled": "Not settled",
    "held": "Held",
    "ready": "Ready",
    "issued": "Issued",
    "out_of_date": "Out of date",
}


def month_contracts(month: date, state: str = "") -> ContractQuerySet:
    """Those in this state; or all that are due in the month, or were settled for it."""
    if state == "out_of_date":
        return Contract.objects.filter(pk__in=_marks().filter(month=month).values("contract"))
    if state in Settlement.State.values:
        return Contract.objects.filter(_is_settled(month, state=state))
    is_due, is_settled = _is_due(month), _is_settled(month)
    return Contract.objects.filter(is_due & ~is_settled if state == "unsettled" else is_due | is_settled)


def with_settlement(contracts: ContractQuerySet, month: date) -> ContractQuerySet:
    """Each gets `of_month`: a list of the month's settlement, if it has one, with its statements and marks."""
    settlements = Settlement.objects.filter(month=month).prefetch_related("statements", "marks")
    return contracts.prefetch_related(Prefetch("settlements", settlements, to_attr="of_month"))


def month_counts(month: date, among: Q) -> dict[str, int]:
    """How many of the contracts that match are in each state."""
    contracts, settlements = Contract.objects.filter(among), Settlement.objects.filter(month=month)
    settlements = settlements.filter(contract__in=contracts) if among else settlements
    settled = {state: settlements.filter(state=state).count() for state in Settlement.State.values}
    # By subtraction, which looks up the settlements of only the few contracts that are not due.
    left_out = contracts.filter(~_is_due(month), ~_is_settled(month)).count()
    return {
        "unsettled": contracts.count() - left_out - sum(settled.values()),
        **settled,
        "out_of_date": month_contracts(month, "out_of_date").filter(among).count(),
    }


def unfinished_months() -> list[date]:
    """Those with a statement that is held, not yet issued or out of date, oldest first."""
    unissued = Settlement.objects.filter(state__in=[Settlement.State.HELD, Settlement.State.READY])
    return sorted(
        {month for rows in (unissued, _marks()) for month in rows.order_by().values_list("month", flat=True).distinct()}
    )


def _marks() -> QuerySet[Any]:
    """Each with its month and contract. Not by a join, which the database would start from the many settlements."""
    its = Settlement.objects.filter(pk=OuterRef("settlement"))
    return OutOfDate.objects.annotate(month=its.values("month"), contract=its.values("contract"))


def _is_settled(month: date, **lookups: str) -> Exists:
    return Exists(Settlement.objects.filter(contract=OuterRef("pk"), month=month, **lookups))


def _is_due(month: date) -> Q:
    billed_elsewhere = Q(pk__in=OpeningMonth.objects.filter(month=month).values("contract"))
    return (
        Q(voided_at=None) & _in_force(month) & (Q(settled_from=None) | Q(settled_from__lte=month)) & ~billed_elsewhere
    )


def _in_force(month: date) -> Q:
    """On any day of its own billing period, which a reading cycle moves off the calendar month."""
    found = Q()
    for cycle in (None, *ReadingCycle.objects.prefetch_related("dates")):
        days = billing_days(cycle, month) or calendar_month(month)
        found |= Q(cycle=cycle, starts_on__lte=days.last) & (Q(ends_on=None) | Q(ends_on__gte=days.first))
    return found
