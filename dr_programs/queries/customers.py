"""Finding customers by what a person types."""

from typing import Any

from django.db.models import Q

from dr_programs.bulk import among
from dr_programs.models import Customer

_MOST_IDS = 2000


def customers_matching(text: str) -> Any:
    """For an `__in` filter: the one with this very account, or else those with every word in their name or account.

    A few are given as ids, so that a list's count and its page do not each search every name again.
    """
    text = text.replace("\0", "").strip()
    words = [Q(name__icontains=word) | Q(account__icontains=word) for word in text.split()]
    found = Customer.objects.order_by().values_list("pk", flat=True)
    if exact := list(found.filter(account=text)):
        return among(exact)
    ids = list(found.filter(*words)[:_MOST_IDS])
    return among(ids) if len(ids) < _MOST_IDS else found.filter(*words)
