"""Secrets, tokens, the walls between devices, and requests that are wrong."""

import json
from base64 import b64encode

import pytest
from django.core.serializers import serialize
from django.urls import reverse

from dr_programs.admin.base import page_of
from dr_programs.models import Contact, LogEntry
from dr_programs.refusals import Refusal
from notifications.models import Notice, Ven, VenToken
from tests.support import world as w
from tests.support.openadr import Device, report, signals, ven_contact

pytestmark = pytest.mark.django_db


@pytest.fixture
def contract(time_machine):
    time_machine.move_to(w.at("2025-06-24 09:00"), tick=False)
    return w.contract(w.program(), contacts=[ven_contact()])


@pytest.fixture
def device(contract):
    return Device(contract)


def call(contract):
    return w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, called="2025-06-24 09:00", told=False)


def problem(response):
    assert {"title", "detail"} <= set(response.json())
    assert response.json()["status"] == response.status_code
    return response.status_code


@pytest.mark.parametrize("name", ["two words", "desk@plant.example", "x" * 129, "plant-1001"])
def test_a_vens_name_is_plain_and_unique(contract, name):
    with pytest.raises(Refusal, match="Address: "):
        w.contract(contract.program, "1002", contacts=[ven_contact(name)])


def test_neither_a_secret_nor_a_token_is_stored(device):
    token = device.ask_for_token().json()["access_token"]
    stored = "".join(serialize("json", model.objects.all()) for model in (Contact, LogEntry, Ven, VenToken))
    assert token not in stored
    assert device.credentials.client_secret not in stored


def test_a_new_secret_shuts_out_the_old_one_and_its_tokens(contract, device):
    token = device.ask_for_token().json()["access_token"]
    assert Device(contract).credentials.client_id == device.credentials.client_id
    assert problem(device.ask_for_token()) == problem(device.send("GET", "events", token=token)) == 401


def test_a_token_lasts_an_hour(device, time_machine):
    token = device.ask_for_token().json()["access_token"]
    time_machine.move_to(w.at("2025-06-24 09:59:59"))
    assert device.send("GET", "events", token=token).status_code == 200
    time_machine.move_to(w.at("2025-06-24 10:00"))
    assert problem(device.send("GET", "events", token=token)) == 401


def test_a_device_that_asks_for_a_token_on_every_poll_keeps_twenty(device):
    for _ in range(22):
        device.get("events")
    assert VenToken.objects.count() == 20


def test_a_contact_that_is_no_longer_a_device_is_shut_out(device):
    token = device.ask_for_token().json()["access_token"]
    Contact.objects.update(channel="email")
    assert problem(device.ask_for_token()) == problem(device.send("GET", "events", token=token)) == 401


def test_credentials_may_come_in_a_basic_header(device, client):
    pair = b64encode(f"{device.credentials.client_id}:{device.credentials.client_secret}".encode()).decode()
    form = {"grant_type": "client_credentials"}
    answers = [
        client.post("/openadr3/auth/token", form, headers={"Authorization": f"Basic {text}"}) for text in (pair, "é")
    ]
    assert [answer.status_code for answer in answers] == [200, 400]
    assert "no-store" in answers[0]["Cache-Control"]


@pytest.mark.parametrize(
    ("change", "status", "error"),
    [
        ({"client_secret": "wrong"}, 401, "invalid_client"),
        ({"client_id": "\0"}, 401, "invalid_client"),
        ({"grant_type": ""}, 400, "invalid_request"),
        ({"grant_type": "password"}, 400, "unsupported_grant_type"),
        ({"scope": "write_events"}, 400, "invalid_scope"),
    ],
)
def test_a_refused_token_says_why_in_oauths_words(device, change, status, error):
    refused = device.ask_for_token(**change)
    assert (problem(refused), refused.json()["error"]) == (status, error)


def test_a_token_is_held_to_the_scope_that_it_asked_for(device):
    granted = device.ask_for_token(scope="read_all write_events").json()
    assert granted["scope"] == "read_all"
    assert device.send("GET", "events", token=granted["access_token"]).status_code == 200
    assert problem(device.send("POST", "reports", token=granted["access_token"])) == 403


@pytest.mark.parametrize("path", ["programs", "events", "reports", "vens", "resources", "subscriptions", "notifiers"])
def test_a_login_is_no_substitute_for_a_token(admin_client, path):
    assert problem(admin_client.get(f"/openadr3/{path}")) == 401


@pytest.mark.parametrize("shares_the_program", [True, False])
def test_a_device_finds_nothing_of_anothers_by_any_id_or_filter(contract, device, shares_the_program):
    program = contract.program if shares_the_program else w.program(name="Other")
    other = Device(w.contract(program, "1002", contacts=[ven_contact("plant-1002")]))
    for each in {contract.program: contract, program: other.contact.contract}.values():
        call(each)
    Notice.objects.exclude(contract=contract).update(control=[{"device": "pump", "action": "off", "value": "0"}])
    theirs = other.get("events")[0]
    their_report = other.answer(theirs).json()

    for name in ["events", "reports", "vens", "resources", *([] if shares_the_program else ["programs"])]:
        for found in other.get(name):
            assert problem(device.send("GET", f"{name}/{found['id']}")) == 404
    for query in [
        *(f"{name}?targets=plant-1002&targets=pump" for name in ("events", "programs", "vens", "resources")),
        *("vens?venName=plant-1002", f"resources?venID={other.credentials.client_id}", "resources?resourceName=pump"),
        *(
            f"reports?eventID={theirs['id']}",
            f"reports?programID={theirs['programID']}",
            "reports?clientName=controller",
        ),
    ]:
        assert device.get(query) == []
    for method in ("PUT", "DELETE"):
        assert problem(device.send(method, f"reports/{their_report['id']}", report(device.event()))) == 404
    assert problem(device.answer(theirs)) == 400
    assert problem(device.answer(device.event(), "ACKNOWLEDGE", [signals(theirs)[0]["NOTICE_ID"]])) == 400


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        *(("POST", name, 403) for name in ("programs", "events", "vens", "resources", "subscriptions")),
        ("DELETE", "events/event-1", 403),
        ("GET", "subscriptions/1", 404),
        ("GET", "notifiers/mqtt/topics/programs", 404),
        ("GET", "events/%00", 404),
        ("POST", "", 404),
        ("PATCH", "reports", 405),
        ("GET", "auth/token", 405),
        *(("GET", f"reports?{query}", 400) for query in ("limit=51", "skip=-1", f"skip={10**30}", "clientName=%00")),
        ("GET", "events?active=perhaps", 400),
        pytest.param("GET", "events?" + "targets=a&" * 1001, 400, id="too many filters"),
    ],
)
def test_what_is_not_offered_is_answered_with_a_problem(device, method, path, status):
    assert problem(device.send(method, path)) == status


@pytest.mark.parametrize(
    "spoil",
    [
        lambda good: "",
        lambda good: b"\xff",
        lambda good: "[" * 50_000,
        lambda good: " " * 3_000_000,
        lambda good: json.dumps(good | {"reportName": "x" * 100_000}),
        lambda good: json.dumps(good | {"clientName": "\0"}),
        lambda good: json.dumps(good | {"reportName": "\ud800"}),
        lambda good: json.dumps(good | {"resources": None}),
        lambda good: json.dumps(good).replace('"values": [', '"values": [NaN, ').replace("ACKNOWLEDGE", "USAGE"),
        lambda good: json.dumps(good).replace('"values": [', '"values": [true, '),
    ],
)
def test_a_malformed_report_is_a_bad_request(contract, device, spoil):
    call(contract)
    assert problem(device.send("POST", "reports", spoil(report(device.event())))) == 400
    assert contract.participations.get().acknowledged_at is None


def test_the_console_shows_a_secret_once(contract, client):
    client.force_login(w.staff("Rates administrator"))
    page = reverse("admin:openadr_secret", args=[contract.contacts.get().pk])
    assert page in client.get(page_of(contract)).text
    made = client.post(page)
    secret = made.context["credentials"].client_secret
    assert secret in made.text
    assert secret not in client.get(page).text + client.get(page_of(contract)).text


def test_an_operator_cannot_make_a_secret(contract, client):
    client.force_login(w.staff("Operator"))
    assert client.post(reverse("admin:openadr_secret", args=[contract.contacts.get().pk])).status_code == 403


def test_a_customer_adds_a_device_and_is_shown_its_secret_once(contract, client):
    client.force_login(w.customer_login(contract))
    form = {"name": "Chiller", "channel": "openadr", "address": "chiller", "order": 1}
    page = client.post(reverse("portal:new_contact", args=[contract.pk]), form).url
    assert "has no client secret" in client.get(page).text
    made = client.post(page, {"action": "secret"})
    secret = made.context["credentials"].client_secret
    assert secret in made.text
    assert "no-store" in made["Cache-Control"]
    assert secret not in client.get(page).text


def test_a_customer_cannot_make_a_secret_for_anothers_device_or_for_a_person(contract, client):
    other = w.contract(contract.program, "1002")
    client.force_login(w.customer_login(other))
    for owner, contact in [(contract, contract), (other, contract), (other, other)]:
        client.post(reverse("portal:contact", args=[owner.pk, contact.contacts.get().pk]), {"action": "secret"})
    assert not Ven.objects.exists()
