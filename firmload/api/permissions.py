"""Holds every route to its rule."""

from typing import Any

from rest_framework.permissions import BasePermission
from rest_framework.request import Request


class ByRule(BasePermission):
    message = "Your role does not allow this."

    def has_permission(self, request: Request, view: Any) -> bool:
        # A method that the route lacks has no rule, and goes on to be refused as such.
        is_routed = str(request.method).lower() in view.action_map
        return request.user.is_authenticated and (not is_routed or view.rule.admits(request.user))
