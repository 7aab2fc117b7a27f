"""The part of the log that a login may read."""

from typing import Any

from django.db.models import Q, QuerySet

from dr_programs.models import LogEntry

SEES_STATEMENTS = "billing.view_statement"

_MONEY = ("statement", "manualline", "dispute", "postingbatch", "billingfigures")
# A manual line is logged against its contract, under its month. The log is sealed, so entries cannot be relabelled.
_MANUAL_LINE = Q(subject_type="dr_programs.contract", summary__regex=r"^[0-9]{4}-[0-9]{2}: ")


def log_seen_by(user: Any) -> QuerySet[LogEntry]:
    """Entries about a customer's bill quote its dollars, so they are for those who may see statements."""
    if user.has_perm(SEES_STATEMENTS):
        return LogEntry.objects.all()
    return LogEntry.objects.exclude(Q(subject_type__in=[f"billing.{name}" for name in _MONEY]) | _MANUAL_LINE)
