"""What one login may see. Another customer's row is not found, just as if it did not exist."""

from typing import Any

from django.db.models import QuerySet

from billing.models import Statement
from dr_programs.models import Contract, Participation
from dr_programs.models.contracts import ContractQuerySet


def contracts_of(user: Any) -> ContractQuerySet:
    return Contract.objects.filter(customer__portal_access__user=user)


def participations_of(user: Any) -> QuerySet[Participation]:
    """Without events that were struck from the record."""
    own = Participation.objects.filter(contract__in=contracts_of(user))
    return own.exclude(event__is_recorded=True, event__cancelled_at__isnull=False).select_related(
        "event__program", "contract__customer"
    )


def statements_of(user: Any) -> QuerySet[Statement]:
    return Statement.objects.filter(settlement__contract__in=contracts_of(user), status=Statement.Status.ISSUED)
