"""Where each contract's month stands."""

from datetime import date

from django.db.models import Exists, OuterRef, Q

from billing.models import OutOfDate, Settlement
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.models import Contract, OpeningMonth
from dr_programs.models.contracts import ContractQuerySet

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
        Q(starts_on__lte=add_months(month, 1) - DAY)
        & (Q(ends_on=None) | Q(ends_on__gte=month))
        & (Q(settled_from=None) | Q(settled_from__lte=month))
        & ~Exists(OpeningMonth.objects.filter(contract=OuterRef("pk"), month=month))
    )
    return Contract.objects.filter(is_due & ~is_settled if state == "unsettled" else is_due | is_settled)
