"""OAuth 2's client-credentials flow (RFC 6749, section 4.4), and the token check in front of everything else."""

from base64 import b64decode
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone

from notifications.models import Ven
from notifications.openadr.credentials import TOKEN_LIFE, issue_token, server_url, valid_token
from notifications.openadr.problems import Problem, View, require_method, with_problems

_READS = ("read_targets", "read_ven_objects")
_SCOPES = (*_READS, "write_reports")


@dataclass(frozen=True)
class Visit:
    """One request by a device that has shown its token."""

    request: HttpRequest
    ven: Ven
    at: datetime


Handler = Callable[..., Any]
"""Takes a visit and the ids in the path, and returns the JSON of the answer."""


def endpoint(**methods: tuple[str, Handler | None]) -> View:
    """Each method names its scope in the specification. One that no device is granted needs no handler."""

    @with_problems
    def view(request: HttpRequest, **ids: str) -> HttpResponse:
        require_method(request, *methods)
        scope, handler = methods[str(request.method)]
        at, bearer = timezone.now(), _authorization(request, "bearer")
        if not (token := valid_token(bearer, at)):
            challenge = 'Bearer error="invalid_token"' if bearer else "Bearer"
            detail = f"Send a current bearer token from {server_url()}/auth/token."
            raise Problem(401, detail, {"WWW-Authenticate": challenge})
        if handler is None or not _covers(token.scope.split(), scope):
            raise Problem(403, f"This needs the scope {scope}. A device here can have only {', '.join(_SCOPES)}.")
        answer = handler(Visit(request, token.ven, at), **ids)
        return JsonResponse(answer, safe=False, status=201 if request.method == "POST" else 200)

    return view


@with_problems
def auth_server(request: HttpRequest) -> HttpResponse:
    require_method(request, "GET")
    return JsonResponse({"tokenURL": f"{server_url()}/auth/token"})


@with_problems
def auth_token(request: HttpRequest) -> HttpResponse:
    require_method(request, "POST")
    if not (grant := request.POST.get("grant_type")):
        raise _oauth_error("invalid_request", "Send grant_type=client_credentials, as a form.")
    if grant != "client_credentials":
        raise _oauth_error("unsupported_grant_type", "The only grant is client_credentials.")
    asked = request.POST.get("scope", "").split() or _SCOPES
    if not (scope := " ".join(name for name in (*_SCOPES, "read_all") if name in asked)):
        raise _oauth_error("invalid_scope", f"Ask for any of {', '.join(_SCOPES)}, or leave the scope out.")
    client_id, secret = _client(request)
    if not (client_id.isprintable() and (token := issue_token(client_id, secret, scope=scope, at=timezone.now()))):
        raise _oauth_error("invalid_client", "The client ID or the client secret is wrong.")
    seconds = int(TOKEN_LIFE.total_seconds())
    return JsonResponse({"access_token": token, "token_type": "Bearer", "expires_in": seconds, "scope": scope})


def _covers(granted: list[str], needed: str) -> bool:
    """Devices made for 3.0 ask for read_all. Here it reads no more than their own."""
    return needed in granted or (needed in _READS and "read_all" in granted)


def _client(request: HttpRequest) -> tuple[str, str]:
    """The specification puts the credentials in the form, and OAuth's libraries in a Basic header."""
    if not (basic := _authorization(request, "basic")):
        return request.POST.get("client_id", ""), request.POST.get("client_secret", "")
    try:
        client_id, _, secret = b64decode(basic).decode().partition(":")
    except ValueError:
        raise _oauth_error("invalid_request", "The Basic credentials are not text in Base64.") from None
    return client_id, secret


def _authorization(request: HttpRequest, scheme: str) -> str:
    given, _, value = request.headers.get("Authorization", "").partition(" ")
    return value.strip() if given.lower() == scheme else ""


def _oauth_error(code: str, description: str) -> Problem:
    """Both a problem and OAuth's own kind of error, as clients look for either."""
    status, headers = (401, {"WWW-Authenticate": 'Basic realm="OpenADR"'}) if code == "invalid_client" else (400, None)
    return Problem(status, description, headers, error=code, error_description=description)
