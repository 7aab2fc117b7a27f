"""Where each contract's month stands."""

from datetime import date

from django.db.models import Exists, OuterRef, Q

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
    settlements = Settlement.objects.filter(month=month)
    if state == "out_of_date":
        return Contract.objects.filter(
            pk__in=OutOfDate.objects.filter(settlement__month=month).values("settlement__contract")
        )
    if state in Settlement.State.values:
        return Contract.objects.filter(pk__in=settlements.filter(state=state).values("contract"))
    is_settled = Exists(settlements.filter(contract=OuterRef("pk")))
    is_due = (
        _in_force(month)
        & (Q(settled_from=None) | Q(settled_from__lte=month))
        & ~Exists(OpeningMonth.objects.filter(contract=OuterRef("pk"), month=month))
    )
    return Contract.objects.filter(is_due & ~is_settled if state == "unsettled" else is_due | is_settled)


def month_counts(month: date, among: Q) -> dict[str, int]:
    """How many of the contracts that match are in each state."""
    return {state: month_contracts(month, state).filter(among).count() for state in STATES}


def unfinished_months() -> list[date]:
    """Those with a statement that is held, not yet issued or out of date, oldest first."""
    unissued = Settlement.objects.exclude(state=Settlement.State.ISSUED).order_by().values_list("month", flat=True)
    marked = OutOfDate.objects.order_by().values_list("settlement__month", flat=True)
    return sorted({*unissued.distinct(), *marked.distinct()})


def _in_force(month: date) -> Q:
    """On any day of its own billing period, which a reading cycle moves off the calendar month."""
    found = Q()
    for cycle in (None, *ReadingCycle.objects.prefetch_related("dates")):
        days = billing_days(cycle, month) or calendar_month(month)
        found |= Q(cycle=cycle, starts_on__lte=days.last) & (Q(ends_on=None) | Q(ends_on__gte=days.first))
    return found
