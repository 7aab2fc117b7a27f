"""Every failure has one form: a list of errors, each with a code."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.http import Http404
from rest_framework import exceptions, serializers, status
from rest_framework.response import Response
from rest_framework.settings import api_settings
from rest_framework.views import exception_handler

from dr_programs.api.shapes import Shape
from dr_programs.refusals import INVALID, Breach, Refusal


class Error(Shape):
    code = serializers.CharField(help_text="A tariff rule's code, such as `notice`; or `invalid`, `not_found` ...")
    message = serializers.CharField()
    clause = serializers.CharField(help_text="The tariff's clause, if a rule of it is broken.")
    field = serializers.CharField(default="", help_text="The part of the request, such as `terms.0.firm_kw`.")


class Failure(Shape):
    errors = Error(many=True)  # type: ignore[assignment]


def listing(breaches: Iterable[Breach]) -> dict[str, Any]:
    return Failure({"errors": breaches}).data


def respond(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case Refusal():
            return Response(listing(error.breaches), status.HTTP_409_CONFLICT)
        case exceptions.ValidationError():
            return Response({"errors": list(_faults(error.detail))}, status.HTTP_400_BAD_REQUEST)
        case Http404():
            error = exceptions.NotFound()
        case SuspiciousOperation():
            error = exceptions.ParseError("The request is too large or malformed. Send less at once.")
    if (response := exception_handler(error, context)) is not None:
        detail = response.data["detail"]
        response.data = listing([Breach(detail.code, str(detail))])
    return response


def _faults(detail: Any, path: tuple[str, ...] = ()) -> Iterator[dict[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _faults(inner, path if name == api_settings.NON_FIELD_ERRORS_KEY else (*path, str(name)))
    elif isinstance(detail, list):
        for position, inner in enumerate(detail):
            yield from _faults(inner, path if isinstance(inner, str) else (*path, str(position)))
    else:
        yield {"code": INVALID, "message": str(detail), "clause": "", "field": ".".join(path)}
