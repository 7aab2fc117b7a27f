"""Changing a reading that was billed needs the billing analyst's role and a reason, by every route."""

import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from billing.models import Import, OutOfDate
from firmload.roles import ANALYST, OPERATOR
from tests.api.callers import Caller
from tests.support import world as w

pytestmark = pytest.mark.django_db

BILLED, UNBILLED = "2025-06-10", "2025-07-10"


@pytest.fixture(autouse=True)
def issued():
    contract = w.contract(w.program("elr-2016"))
    w.readings("1001", "2025-06 2025-07", 5000)
    w.issue(w.settle(contract))


def rows(day):
    return f"meter,interval start,kWh\n1001,{day}T14:00:00-04:00,9\n1001,{day}T14:30:00-04:00,9\n".encode()


def by_posting(client, user, day, reason):
    series = {"meter": "1001", "starts_at": f"{day}T14:00:00-04:00", "minutes": 30, "values": ["9"]}
    Caller(user).send("POST", "readings/", {"series": [series], "reason": reason})


def by_api_upload(client, user, day, reason):
    made = (caller := Caller(user)).post("imports/", file=SimpleUploadedFile("new.csv", rows(day)))
    caller.send("POST", f"imports/{made['id']}/confirm/", {"reason": reason})


def by_console(client, user, day, reason):
    client.force_login(user)
    client.post(reverse("admin:upload"), {"file": SimpleUploadedFile("new.csv", rows(day))}, follow=True)
    client.post(reverse("admin:import", args=[Import.objects.latest("pk").pk]), {"reason": reason}, follow=True)


@pytest.mark.parametrize("route", [by_posting, by_api_upload, by_console])
@pytest.mark.parametrize(
    ("role", "day", "reason", "is_stored"),
    [
        (OPERATOR, BILLED, "A new read", False),
        (ANALYST, BILLED, "", False),
        (ANALYST, BILLED, "A new read", True),
        (OPERATOR, UNBILLED, "", True),
    ],
)
def test_who_may_change_what(client, route, role, day, reason, is_stored):
    route(client, w.staff(role), day, reason)
    assert Import.objects.filter(status="imported").count() == 1 + is_stored
    causes = list(OutOfDate.objects.values_list("cause", flat=True))
    assert ["A new read" in cause for cause in causes] == [True] * (is_stored and day == BILLED)


def test_the_command_needs_the_reason(tmp_path):
    (path := tmp_path / "new.csv").write_bytes(rows(BILLED))
    quiet = {"stdout": io.StringIO(), "stderr": io.StringIO()}
    with pytest.raises(CommandError):
        call_command("import", str(path), **quiet)
    assert "--reason" in quiet["stderr"].getvalue()
    call_command("import", str(path), "--reason", "A new read", **quiet)
    assert "A new read" in OutOfDate.objects.get().cause


def test_a_preview_that_another_import_has_overtaken_is_shown_again_before_it_counts(client):
    client.force_login(w.staff(ANALYST))
    url = client.post(reverse("admin:upload"), {"file": SimpleUploadedFile("new.csv", rows(UNBILLED))}).url
    w.readings("1001", w.period(f"{UNBILLED} 14:00", 1), 7776)
    shown = client.post(url, follow=True).text
    assert ("have changed since the preview" in shown, "3888" in shown) == (True, True)
    assert Import.objects.get(name="new.csv").status == "preview"
    client.post(url)
    assert Import.objects.get(name="new.csv").status == "imported"


def test_an_operators_import_of_billed_values_waits_on_the_analysts_home_page(client):
    by_console(client, w.staff(OPERATOR), BILLED, "A new read")
    client.force_login(w.staff(ANALYST))
    assert "1 import of values that were billed, to confirm" in client.get("/admin/").text
