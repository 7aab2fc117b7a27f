"""Somebody else's OpenADR client, against a running Firmload."""

import json
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.environment import ROOT, clean_environment
from tests.support.installation import Installation
from tests.support.openadr import series

CLIENT_PYTHON = ROOT / ".venv-openadr/bin/python"

pytestmark = pytest.mark.skipif(
    not (ROOT / ".venv-openadr/installed").exists(),
    reason="the OpenADR client is not installed: run tests/support/openadr-client",
)

_PRELUDE = """
from datetime import datetime, timedelta
from django.utils import timezone
from dr_programs.models import Event, Participation
from dr_programs.operations.revisions import cancel_event, extend_event
now = w.by(timezone.now())
"""


def poll(credentials, action):
    # Isolated, so that no module beside the script can stand in for one of the client's.
    command = [CLIENT_PYTHON, "-I", ROOT / "tests/support/openadr_client.py"]
    command += [credentials["server_url"], credentials["client_id"], credentials["client_secret"], action]
    environment = clean_environment() | {"OAUTHLIB_INSECURE_TRANSPORT": "1", "no_proxy": "127.0.0.1"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    (event,) = json.loads(result.stdout)
    return event


def test_the_client_receives_and_acknowledges_a_call_then_its_change_and_its_cancellation(tmp_path):
    start = (datetime.now(UTC) + timedelta(days=2)).replace(hour=18, minute=0, second=0, microsecond=0)
    with Installation(tmp_path / "home").migrated() as site:
        site.environment["FIRMLOAD_URL"] = site.url
        site.serve()

        def run(*lines):
            return site.python("\n".join([_PRELUDE, *lines]))

        def evidence():
            return run(
                "p = Participation.objects.get()", "print(json.dumps([bool(p.told_at), p.acknowledged_revision]))"
            )

        credentials = run(
            "from notifications.openadr.credentials import make_secret",
            "from tests.support.openadr import ven_contact",
            "contract = w.contract(w.program(), contacts=[ven_contact()])",
            "print(json.dumps(vars(make_secret(contract.contacts.get(), **now))))",
            f"w.call(contract.program, 'discretionary', '{start}', 3, called=str(now['at']), told=False)",
        )
        assert evidence() == [False, None]

        called = poll(credentials, "acknowledge")
        assert called["targets"] == ["plant-1001"]
        assert datetime.fromisoformat(called["intervalPeriod"]["start"]) == start
        assert called["intervalPeriod"]["duration"] == "PT3H"
        assert series(called, "IMPORT_CAPACITY_LIMIT") == [1000]
        assert evidence() == [True, 1]

        run("event = Event.objects.get()", "extend_event(event, ends_at=event.ends_at + timedelta(hours=1), **now)")
        changed = poll(credentials, "fetch")
        assert (changed["id"], changed["intervalPeriod"]["duration"]) == (called["id"], "PT4H")
        assert changed["modificationDateTime"] > called["modificationDateTime"]
        assert evidence() == [True, 1]

        run("cancel_event(Event.objects.get(), **now)")
        cancelled = poll(credentials, "acknowledge")
        assert cancelled["id"] == called["id"]
        assert cancelled["intervalPeriod"]["start"] == "0001-01-01T00:00:00Z"
        assert cancelled["intervalPeriod"]["duration"] == "PT0S"
        assert evidence() == [True, 3]
