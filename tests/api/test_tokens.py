"""Tokens, browser logins, throttling and the public pages."""

import re
from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse

from dr_programs.models import LogEntry
from firmload.models import Token
from tests.api.callers import Caller
from tests.support import world

pytestmark = pytest.mark.django_db

EVENTS = "/api/v1/events/"


def status_with(secret):
    return Client().get(EVENTS, headers={"Authorization": f"Bearer {secret}"}).status_code


def made_in_console(client, **form):
    page = client.post(reverse("admin:make_token"), {"name": "SCADA", **form})
    assert "no-store" in page["Cache-Control"]
    return re.search(r'id="token">([^<]+)', page.text)[1]


def command(*arguments):
    call_command("token", *arguments, stdout=(out := StringIO()))
    return out.getvalue().strip()


def test_a_token_is_shown_once_stored_as_a_hash_and_stops_when_revoked(client):
    client.force_login(world.staff("Auditor"))
    secret = made_in_console(client)
    assert status_with(secret) == 200
    stored = str([*Token.objects.values(), *LogEntry.objects.values()])
    assert secret not in stored + client.get(reverse("admin:firmload_token_changelist")).text

    client.post(reverse("admin:revoke_token", args=[Token.objects.get().pk]))
    assert status_with(secret) == 401
    entries = LogEntry.objects.filter(summary__contains="API token").order_by("pk")
    assert [(entry.by, entry.summary.split()[0]) for entry in entries] == [("auditor", "Made"), ("auditor", "Revoked")]


def test_staff_can_neither_make_see_nor_revoke_another_logins_token(client, operator):
    client.force_login(world.staff("Auditor"))
    made_in_console(client, login="operator")
    theirs = operator.user.tokens.get()
    assert theirs.hint not in client.get(reverse("admin:firmload_token_changelist")).text
    assert client.post(reverse("admin:revoke_token", args=[theirs.pk])).status_code == 404


def test_an_administrator_makes_a_token_for_a_customer_who_cannot_make_one(client):
    manager = world.customer_login(world.contract(world.program()))
    client.force_login(manager)
    assert client.post(reverse("admin:make_token"), {"name": "Mine"}).status_code == 302
    client.force_login(User.objects.create_superuser("root"))
    made_in_console(client, login=manager.username)
    assert Token.objects.get().user == manager


def test_the_command_makes_lists_and_revokes():
    world.staff("Operator")
    secret = command("make", "operator", "--name", "SCADA")
    assert status_with(secret) == 200
    listed = command("list")
    assert "last used" in listed
    command("revoke", listed.split()[0])
    assert status_with(secret) == 401
    with pytest.raises(CommandError, match="no login named 'nobody'"):
        command("make", "nobody", "--name", "SCADA")


def test_a_token_follows_its_logins_role_and_stops_with_the_login(operator):
    operator.user.groups.clear()
    assert status_with(operator.secret) == 403
    User.objects.update(is_active=False)
    assert status_with(operator.secret) == 401


def test_a_browser_login_reads_but_needs_its_csrf_token_to_write():
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(world.staff("Operator"))
    assert (browser.get(EVENTS).status_code, browser.post(EVENTS).status_code) == (200, 403)


@pytest.mark.parametrize(("has_middleware", "status"), [(True, 302), (False, 403)])
def test_a_browser_login_without_a_required_second_factor_gets_nothing(client, settings, has_middleware, status):
    settings.REQUIRE_SECOND_FACTOR = True
    settings.MIDDLEWARE = [name for name in settings.MIDDLEWARE if has_middleware or "second_factor" not in name]
    client.force_login(world.staff("Operator"))
    assert client.get(EVENTS).status_code == status


def test_a_token_past_its_rate_waits_for_the_next_minute_and_holds_up_no_other(operator, clock, settings):
    settings.API_REQUESTS_PER_MINUTE = 2
    clock.shift(45)
    responses = [operator.send("GET", "events/") for _ in range(3)]
    assert [each.status_code for each in responses] == [200, 200, 429]
    assert (responses[2]["Retry-After"], responses[2].json()["errors"][0]["code"]) == ("15", "throttled")
    assert status_with(Caller(operator.user).secret) == 200
    clock.shift(15)
    assert [status_with(operator.secret) for _ in range(3)] == [200, 200, 429]


def test_a_wrong_method_or_address_is_answered_in_json(operator):
    assert operator.refused("log/", 405)[0]["code"] == "method_not_allowed"
    assert "slash" in operator.refused("events", 404)[0]["message"]


def test_the_docs_load_nothing_from_another_host(client):
    links = re.findall(r'(?:src|href)="([^"]+)"', client.get("/api/docs/").text)
    assert links
    assert all(re.match("/(static|api)/", link) and client.get(link).status_code == 200 for link in links)
