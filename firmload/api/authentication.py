"""Who is asking: the login behind a token, or the one in the browser."""

from typing import Any

from django.utils import timezone
from rest_framework import authentication, exceptions
from rest_framework.request import Request

from firmload.accounts.middleware import lacks_required_factor
from firmload.api.tokens import use_token


class BearerToken(authentication.TokenAuthentication):
    keyword = "Bearer"

    def authenticate_credentials(self, key: str) -> tuple[Any, Any]:
        if not (token := use_token(key, at=timezone.now())):
            raise exceptions.AuthenticationFailed("The token is unknown or revoked, or its login is not active.")
        return token.user, token


class BrowserSession(authentication.SessionAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, Any] | None:
        found = super().authenticate(request)
        if found and lacks_required_factor(found[0]):
            raise exceptions.PermissionDenied("Set up an authenticator app to go on.")
        return found
