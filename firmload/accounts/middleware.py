"""Where a second factor is required, staff can do nothing until they have one."""

from collections.abc import Callable
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect


def lacks_required_factor(user: Any) -> bool:
    return bool(settings.REQUIRE_SECOND_FACTOR and user.is_staff and not is_mfa_enabled(user))


def require_second_factor(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not request.path.startswith("/accounts/") and lacks_required_factor(request.user):
            messages.info(request, "Set up an authenticator app to go on.")
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware
