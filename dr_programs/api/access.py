"""Staff act by their permissions. A customer acts only where a route allows it, and only on its own rows."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from django.db.models import Model, QuerySet

OWN_ROWS: dict[type[Model], Callable[[Any], QuerySet[Any]]] = {}
"""A customer's rows of each model. The site fills this in from the portal's rules."""

ANY_STAFF = ""
"""In place of a permission, for what a member of staff does with their own login."""


@dataclass(frozen=True)
class Rule:
    permissions: Collection[str]
    """Any one of them lets staff in."""
    customers: bool

    def admits(self, user: Any) -> bool:
        if not user.is_staff:
            return self.customers
        return ANY_STAFF in self.permissions or any(map(user.has_perm, self.permissions))


def visible(rows: QuerySet[Any], user: Any) -> QuerySet[Any]:
    if user.is_staff:
        return rows
    own = OWN_ROWS.get(rows.model)
    return rows.filter(pk__in=own(user).values("pk")) if own else rows.none()
