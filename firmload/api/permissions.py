"""Holds every route to its rule."""

from typing import Any

from rest_framework.permissions import BasePermission
from rest_framework.request import Request


class ByRule(BasePermission):
    message = "Your role does not allow this."

    def has_permission(self, request: Request, view: Any) -> bool:
        # A method that the route lacks has no rule, and goes on to be refused as such.
        is_routed = str(request.method).lower() in view.action_map
        user: Any = request.user
        # A login that is nobody's would otherwise get empty lists, as if the utility had no rows.
        is_somebody = user.is_authenticated and (user.is_staff or user.portal_access.exists())
        return bool(is_somebody and (not is_routed or view.rule.admits(user)))
