"""Nothing that can be sent gives a server error, or an answer that the schema does not describe."""

import os
from copy import deepcopy

import pytest
import schemathesis
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from hypothesis import Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance, status_code_conformance

from firmload.wsgi import application
from tests.api.callers import Caller
from tests.api.routes import ROUTES
from tests.api.utility import undone

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

EXAMPLES = int(os.environ.get("FIRMLOAD_TEST_API_EXAMPLES", "3"))
CHECKS = [not_a_server_error, status_code_conformance, response_schema_conformance]

_TEXT = ["a\0b", "\ud800", "x" * 600, None]
_NUMBERS = [10**30, 2**63 - 1, "x"]
_DECIMALS = ["9" * 40, "99999999", "0"]
_DAYS = ["0001-01-01", "1990-01-01", "2100-12-31", "9999-12-31"]


@pytest.fixture
def callers(utility):
    """By a route's roles, a caller that may use it."""
    administrator, customer = Caller(User.objects.create_superuser("root")), Caller(utility.manager)
    return lambda route: customer if route.roles == "C" else administrator


@pytest.fixture
def schema():
    # Django's own test client does the same, to keep the test's transaction open.
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield schemathesis.openapi.from_wsgi("/api/schema/", application)
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_the_schema_is_valid_openapi_and_is_made_without_a_warning(tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "schema.yaml")


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(utility, callers, schema):
    for route in ROUTES:
        method, path, body = route.request(utility.ids)
        operation = schema.find_operation_by_path(method, f"/api/v1/{path}")
        ids = [int(part) for part in path.split("/") if part.isdecimal()]
        names = [part[1:-1] for part in operation.path.split("/") if part.startswith("{")]
        _try_generated(operation, dict(zip(names, ids, strict=True)), callers(route), body)


def _try_generated(operation, ids, caller, sample):
    """With the ids of real rows, as invented ones would be turned away before anything is tried."""
    headers = {"Authorization": f"Bearer {caller.secret}"}

    def send(case):
        with undone():
            assert case.call_and_validate(headers=headers, checks=CHECKS).status_code != 401

    if operation.method.upper() == "GET":
        send(operation.Case(path_parameters=ids, query=sample))
    elif sample and "file" not in sample:
        send(operation.Case(path_parameters=ids, body=sample, media_type="application/json"))

    @settings(max_examples=EXAMPLES, phases=[Phase.generate])
    @given(operation.as_strategy(path_parameters=ids))
    def generated(case):
        send(case)

    generated()


def _extremes(value):
    if not isinstance(value, str):
        return _NUMBERS if isinstance(value, int) else [None, "x", [None]]
    if value.startswith("20") and "-" in value:
        return [day[: len(value)] + value[10:] for day in _DAYS]
    return _DECIMALS + _TEXT[:1] if value.replace(".", "").lstrip("-").isdecimal() else _TEXT


def _spoilt(body):
    """The body, with each of its values in turn replaced by each extreme of its type."""
    for key, value in body.items() if isinstance(body, dict) else enumerate(body):
        for other in [*_extremes(value), *(_spoilt(value) if isinstance(value, dict | list) else ())]:
            (changed := deepcopy(body))[key] = other
            yield changed


def test_an_extreme_value_in_an_otherwise_good_request_gives_no_server_error(utility, callers):
    for route in ROUTES:
        method, path, body = route.request(utility.ids)
        file = {"file": body.pop("file")} if "file" in body else {}
        for spoilt in _spoilt(body):
            if (file or method == "GET") and any(value in (None, "\ud800") for value in spoilt.values()):
                continue
            with undone():
                assert callers(route).send(method, path, spoilt | file).status_code < 500, (route, spoilt)


@pytest.mark.parametrize("path", ["events/{}/", "contracts/{}/terms/", "contracts/{}/contacts/{}/"])
def test_an_id_too_large_for_the_database_is_not_found(operator, path):
    operator.refused(path.format(10**30, 10**30), 404, "GET")


@pytest.mark.parametrize(
    "body", [b"[" * 100_000, b"\xff", b"[]", b"null", b'{"\\ud800": 1}', b'{"kind": NaN}'], ids=len
)
def test_a_body_that_is_not_a_json_object_is_a_bad_request(operator, body):
    response = operator.send("POST", "events/", body, **{"Idempotency-Key": "k"})
    assert (response.status_code, list(response.json())) == (400, ["errors"])
