"""Every error leaves as the specification's problem object."""

import logging
from collections.abc import Callable
from functools import wraps
from http import HTTPStatus
from typing import Any

from django.core.exceptions import BadRequest, SuspiciousOperation
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.multipartparser import MultiPartParserError
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from pydantic import ValidationError

View = Callable[..., HttpResponse]

logger = logging.getLogger(__name__)


class Problem(Exception):
    def __init__(self, status: int, detail: str, headers: dict[str, str] | None = None, **members: str) -> None:
        super().__init__(detail)
        self.status, self.headers, self.members = status, headers, members

    def response(self) -> HttpResponse:
        body = {"title": HTTPStatus(self.status).phrase, "status": self.status, "detail": str(self), **self.members}
        return JsonResponse(body, status=self.status, headers=self.headers)


def invalid(error: ValidationError) -> Problem:
    faults = (f"{'.'.join(map(str, fault['loc'])) or 'Body'}: {fault['msg']}." for fault in error.errors()[:5])
    return Problem(400, " ".join(faults))


def require_method(request: HttpRequest, *methods: str) -> None:
    if request.method not in methods:
        raise Problem(405, f"Use {' or '.join(methods)} here.", {"Allow": ", ".join(methods)})


def with_problems(view: View) -> View:
    """No cookie gives access to these views, so there is no request for another site to forge."""

    @csrf_exempt
    @never_cache
    @wraps(view)
    def guarded(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        try:
            return view(request, **kwargs)
        except Problem as problem:
            return problem.response()
        except (BadRequest, MultiPartParserError, SuspiciousOperation):
            return Problem(400, "The request is malformed, or too large.").response()
        except Exception:
            logger.exception("%s %s failed unexpectedly.", request.method, request.path)
            return Problem(500, "The server failed. Try again.").response()

    return guarded
