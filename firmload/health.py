"""What a load balancer or a monitor asks. The answers need no login, so the causes go only to the log."""

import logging

from django.conf import settings
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from kombu import Queue

from dr_programs.models import Program
from firmload.celery import app
from firmload.heartbeats import NAMES, stopped_parts

_SECONDS_FOR_REDIS = 2

logger = logging.getLogger(__name__)


@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    try:
        Program.objects.exists()
    except Error:
        return HttpResponse("The database does not answer.\n", status=503, content_type="text/plain")
    return HttpResponse("ok\n", content_type="text/plain")


@never_cache
def readyz(request: HttpRequest) -> HttpResponse:
    checks = readiness()
    return JsonResponse(checks, status=200 if all(checks.values()) else 503)


def readiness() -> dict[str, bool]:
    try:
        stopped, has_database = stopped_parts(timezone.now()), True
    except Error as error:
        logger.warning("The database does not answer: %s", error)
        stopped, has_database = list(NAMES), False
    return {"database": has_database, "broker": _broker_answers(), **{part: part not in stopped for part in NAMES}}


def _broker_answers() -> bool:
    options = {"socket_timeout": _SECONDS_FOR_REDIS} if settings.REDIS_URL else {}
    try:
        with app.connection_for_write(transport_options=options) as broker:
            broker.connect()
            Queue("notices").bind(broker.default_channel).queue_declare()
    except Exception as error:  # noqa: BLE001 - each broker has errors of its own
        logger.warning("The broker does not answer: %s", error)
        return False
    return True
