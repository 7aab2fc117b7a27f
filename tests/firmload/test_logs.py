import json
import logging

import pytest

from firmload.logs import JsonLines, Redactor, TextLines
from firmload.roles import ANALYST
from tests.support import world as w

REDACT = Redactor(["p@ss word", "", "abc"])


@pytest.mark.parametrize(
    ("said", "logged"),
    [
        ("Error: /n/12-Ab_cD-efGh/ failed", "Error: /n/[hidden]/ failed"),
        ("/twilio/status/7/0b7e1c0a-5a4e-4f0e-9d6e-1f2a3b4c5d6e/", "/twilio/status/7/[hidden]/"),
        ("/accounts/password/reset/key/1-cq3x-9f8e/", "/accounts/password/reset/key/[hidden]/"),
        (
            "GET /accounts/oidc/sso/login/callback/?code=1&state=2 x",
            "GET /accounts/oidc/sso/login/callback/?[hidden] x",
        ),
        ("redis://:pw@127.0.0.1:6379/0", "redis://[hidden]@127.0.0.1:6379/0"),
        ("{'Authorization': 'Bearer 123'}", "{'Authorization': 'Bearer [hidden]'}"),
        (f"fl_{'a-' * 22} whsec_{'b+' * 21}b=", "fl_[hidden] whsec_[hidden]"),
        ("DETAIL:  Failing row contains (1, x).\nNext", "DETAIL:  Failing row contains [hidden]\nNext"),
        ("p@ss word or p%40ss%20word", "[hidden] or [hidden]"),
        ("Is abcdef at /admin/billing/run/3/? Yes.", "Is abcdef at /admin/billing/run/3/? Yes."),
    ],
)
def test_a_line_keeps_all_but_its_secrets(said, logged):
    assert REDACT(said) == logged


@pytest.mark.parametrize("lines", [JsonLines, TextLines])
def test_a_secret_is_kept_out_of_arguments_tracebacks_and_attached_objects(lines):
    error = ValueError("refused p@ss word")
    record = logging.LogRecord("x", logging.ERROR, "", 0, "At %s", ("/n/1-token/",), (ValueError, error, None))
    record.request = "<Request with a cookie>"
    line = lines(REDACT).format(record)
    assert "At /n/[hidden]/" in line
    assert "ValueError: refused [hidden]" in line
    assert "cookie" not in line


@pytest.mark.django_db
def test_at_info_each_request_is_a_line_with_its_login_but_probes_are_not(client, caplog):
    client.force_login(w.staff(ANALYST))
    with caplog.at_level(logging.INFO, "firmload"):
        client.get("/healthz")
        client.get("/n/1-token/?also=this")
    (record,) = [record for record in caplog.records if record.name == "firmload.requests"]
    line = json.loads(JsonLines(REDACT).format(record))
    assert {"time", "pid", "milliseconds"} < set(line)
    assert [line[name] for name in ("level", "message", "path", "status", "login")] == [
        *("info", "GET /n/[hidden]/ 404", "/n/[hidden]/", 404, "billing")
    ]
