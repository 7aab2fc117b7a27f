"""A limit on requests in each clock minute, counted in the database so that every web process shares it."""

from typing import Any

from django.conf import settings
from django.db.models import Case, F, When
from django.utils import timezone
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from dr_programs.calendars.periods import MINUTE, floor
from firmload.models import RequestCount, Token


class PerMinute(BaseThrottle):
    """Each token has its own count, so that a busy reader never holds up its login's calls."""

    def allow_request(self, request: Request, view: Any) -> bool:
        if not (most := settings.API_REQUESTS_PER_MINUTE):
            return True
        caller = f"token {request.auth.pk}" if isinstance(request.auth, Token) else f"login {request.user.pk}"
        minute = floor(timezone.now(), MINUTE)
        with_room = RequestCount.objects.filter(caller=caller).exclude(minute=minute, requests__gte=most)
        counted = {"minute": minute, "requests": Case(When(minute=minute, then=F("requests") + 1), default=1)}
        if with_room.update(**counted):
            return True
        RequestCount.objects.get_or_create(caller=caller, defaults={"minute": minute, "requests": 0})
        return bool(with_room.update(**counted))

    def wait(self) -> float:
        return 60 - timezone.now().second
