"""Log lines, as JSON or as text. No line holds a secret, or a link that works without a login."""

import logging
import re
import time
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

from django.http import HttpRequest, HttpResponse
from pythonjsonlogger.json import JsonFormatter

LEVELS = ("debug", "info", "warning", "error")

_HIDDEN = "[hidden]"
_SHORTEST_SECRET = 6
"""A shorter one would be found inside ordinary words."""
_SECRETS_BY_PLACE = [
    re.compile(f"({before}){secret}")
    for before, secret in [
        (r"/n/", r"[\w%-]+"),
        (r"/twilio/\w+/\d+/", r"[\w%-]+"),
        (r"/(?:reset/key|confirm-email)/", r"[\w%:-]+"),
        (r"://", r"[^\s/]+(?=@)"),
        (r"[\w/]\?", r"[^\s'\"=?]+=[^\s'\"]*"),
        (r"\bBearer ", r"[^\s'\"]+"),
        (r"\b(?:fl|whsec)_", r"[\w+/=-]{32,}"),
        (r"Failing row contains ", r".*"),
    ]
]
_REQUEST_FIELDS = ("method", "path", "status", "milliseconds", "login")
_PROBES = ("/healthz", "/readyz", "/metrics")

logger = logging.getLogger("firmload.requests")


class Redactor:
    def __init__(self, secrets: Iterable[str]) -> None:
        spellings = {form for each in secrets if len(each) >= _SHORTEST_SECRET for form in (each, quote(each, safe=""))}
        self._secrets = sorted(spellings, key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, _HIDDEN)
        for place in _SECRETS_BY_PLACE:
            text = place.sub(rf"\1{_HIDDEN}", text)
        return text


class TextLines(logging.Formatter):
    def __init__(self, redact: Redactor) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")
        self._redact = redact

    def format(self, record: logging.LogRecord) -> str:
        return self._redact(super().format(record))


class JsonLines(JsonFormatter):
    def __init__(self, redact: Redactor) -> None:
        super().__init__()
        self._redact = redact

    def add_fields(self, log_data: dict[str, Any], record: logging.LogRecord, message_dict: dict[str, Any]) -> None:
        # Only fields that are named here: Django attaches whole requests to its records, and Celery whole tasks.
        told = {"message": record.getMessage(), "exception": message_dict.get("exc_info")}
        told |= {name: getattr(record, name, None) for name in _REQUEST_FIELDS}
        log_data.update(
            time=datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            level=record.levelname.lower(),
            logger=record.name,
            pid=record.process,
        )
        for name, value in told.items():
            if value is not None:
                log_data[name] = self._redact(value) if isinstance(value, str) else value


def configuration(*, level: str, as_json: bool, secrets: Iterable[str]) -> dict[str, Any]:
    # Below a warning, httpx would log each webhook's address, and Celery each sweep.
    of_libraries = max(level, "warning", key=LEVELS.index).upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": JsonLines if as_json else TextLines, "redact": Redactor(secrets)}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"handlers": ["stderr"], "level": of_libraries},
        "loggers": {
            **{name: {"level": level.upper()} for name in ("billing", "dr_programs", "firmload", "notifications")},
            "axes": {"level": "ERROR"},
            "django": {"handlers": [], "level": "ERROR"},
            # Gunicorn sets this up before it loads the site, with a handler of its own that would hide nothing.
            "gunicorn.error": {"handlers": [], "level": of_libraries, "propagate": True},
        },
    }


def log_requests(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.monotonic()
        response = get_response(request)
        if logger.isEnabledFor(logging.INFO) and request.path not in _PROBES:
            # After a server error the database may be down, and looking up the login would fail again.
            user = getattr(request, "user", None) if response.status_code < 500 else None
            said = (request.method, quote(request.path), response.status_code)
            fields = (*said, round(1000 * (time.monotonic() - started)), getattr(user, "username", "") or None)
            logger.info("%s %s %s", *said, extra=dict(zip(_REQUEST_FIELDS, fields, strict=True)))
        return response

    return middleware
