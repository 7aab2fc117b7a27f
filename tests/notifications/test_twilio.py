"""Against a loopback stand-in. Requests to us are signed by Twilio's own library."""

import base64
from urllib.parse import parse_qsl, urlsplit
from xml.etree import ElementTree

import pytest
import time_machine
from twilio.request_validator import RequestValidator

from dr_programs.models import Contact, Participation
from dr_programs.operations.revisions import extend_event
from notifications.models import Delivery, Notice
from tests.support import world as w
from tests.support.notices import sweep
from tests.support.servers import WebServer

pytestmark = pytest.mark.django_db

NOW, PHONE, SITE = "2025-06-24 09:00", "+14195550123", "https://dr.utility.example"


@pytest.fixture(autouse=True)
def twilio(settings):
    with WebServer(lambda request: (201, {"sid": "SM1"})) as server, time_machine.travel(w.at(NOW), tick=False):
        settings.TWILIO_API_URL, settings.FIRMLOAD_URL = server.url, SITE
        settings.TWILIO_ACCOUNT_SID, settings.TWILIO_AUTH_TOKEN, settings.TWILIO_FROM_NUMBER = (
            "AC1",
            "token",
            "+14195550100",
        )
        yield server


def called(channel):
    program = w.program()
    w.contract(
        program,
        contacts=[
            Contact(name="Ann", channel=channel, address=PHONE),
            Contact(name="Bob", order=2, address="bob@plant.example"),
        ],
    )
    event = w.call(program, "discretionary", "2025-06-24 14:00", 3, called=NOW, told=False)
    sweep(NOW)
    return event


def fields(request):
    return dict(parse_qsl(request.body.decode()))


def from_twilio(client, url, token="token", signed_url=None, **form):
    signature = RequestValidator(token).compute_signature(signed_url or url, form)
    return client.post(urlsplit(url).path, form, headers={"X-Twilio-Signature": signature})


def text_back(client, body, sender=PHONE):
    return from_twilio(client, f"{SITE}/twilio/reply/", From=sender, Body=body).text


def is_acknowledged():
    return Participation.objects.get().is_acknowledged


def test_a_text_message_is_posted_to_the_accounts_messages(twilio):
    called("sms")
    (request,) = twilio.requests
    assert request.path == "/2010-04-01/Accounts/AC1/Messages.json"
    assert request.headers["authorization"] == f"Basic {base64.b64encode(b'AC1:token').decode()}"
    sent = fields(request)
    assert (sent["To"], sent["From"], sent["ValidityPeriod"]) == (PHONE, "+14195550100", str(8 * 3600))
    assert "1,000 kW or less by Tue Jun 24, 2025 14:00 EDT" in sent["Body"]
    assert f"Reply OK {Notice.objects.get().reply_code} to acknowledge. {SITE}/n/" in sent["Body"]


@pytest.mark.parametrize(
    ("body", "counts"),
    [
        ("OK {code}", True),
        ("ok", True),
        (" Yes! ", True),
        ("{code}", True),
        ("not ok", False),
        ("?", False),
        ("OK 9999", False),
    ],
)
def test_a_reply_acknowledges_only_if_it_plainly_does(client, body, counts):
    called("sms")
    assert ("Acknowledged" in text_back(client, body.format(code=Notice.objects.get().reply_code))) == counts
    assert is_acknowledged() == counts


def test_a_reply_from_another_phone_or_to_an_old_revision_acknowledges_nothing(client):
    event, old_code = called("sms"), Notice.objects.get().reply_code
    text_back(client, f"OK {old_code}", sender="+14195550199")
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by(NOW))
    sweep(NOW)
    assert "has changed" in text_back(client, f"OK {old_code}")
    assert "more than one notice" in text_back(client, "OK")
    assert not is_acknowledged()
    text_back(client, f"OK {Notice.objects.first().reply_code}")
    assert is_acknowledged()


def test_a_call_speaks_the_notice_and_pressing_1_acknowledges(client, twilio):
    called("voice")
    assert twilio.requests[0].path.endswith("/Calls.json")
    gather = ElementTree.fromstring(fields(twilio.requests[0])["Twiml"]).find("Gather")
    assert "1,000 kilowatts or less by Tuesday June 24" in gather.find("Say").text
    from_twilio(client, gather.get("action"), Digits="2")
    assert not is_acknowledged()
    assert "<Say>Acknowledged" in from_twilio(client, gather.get("action"), Digits="1").text
    assert is_acknowledged()


def test_only_twilios_signature_is_believed(client, twilio):
    called("sms")
    url = fields(twilio.requests[0])["StatusCallback"]
    assert from_twilio(client, url, token="guess", MessageStatus="failed").status_code == 403
    assert client.post(urlsplit(url).path, {"MessageStatus": "failed"}).status_code == 403
    assert (
        from_twilio(
            client, url, signed_url=url.replace(".example", ".example:443"), MessageStatus="delivered"
        ).status_code
        == 204
    )
    assert Delivery.objects.get().status == "delivered"


@pytest.mark.parametrize(
    ("channel", "report"),
    [("sms", {"MessageStatus": "undelivered", "ErrorCode": "30003"}), ("voice", {"CallStatus": "no-answer"})],
)
def test_a_report_that_it_did_not_arrive_escalates_and_takes_back_the_evidence(client, twilio, channel, report):
    called(channel)
    assert Participation.objects.get().told_at
    for _ in range(2):
        from_twilio(client, fields(twilio.requests[0])["StatusCallback"], **report)
    assert list(Delivery.objects.values_list("name", "status")) == [("Ann", "failed"), ("Bob", "pending")]
    assert Participation.objects.get().told_at is None


@pytest.mark.parametrize(("status", "state"), [(400, "failed"), (401, "failed"), (429, "pending"), (503, "pending")])
def test_twilios_refusals_are_permanent_or_temporary(twilio, status, state):
    twilio.respond = lambda request: (status, {"code": 21211, "message": "No good"})
    called("sms")
    delivery = Delivery.objects.first()
    assert (delivery.status, delivery.result) == (state, f"Twilio answered {status}: No good (21211)")


def test_a_channel_that_is_not_configured_says_so_and_the_next_contact_is_told(settings, twilio, client):
    settings.TWILIO_AUTH_TOKEN = ""
    called("sms")
    assert Delivery.objects.values_list("status", "result").first() == (
        "failed",
        "Twilio is not configured: set TWILIO_AUTH_TOKEN.",
    )
    assert (twilio.requests, Delivery.objects.last().status) == ([], "sent")
    assert from_twilio(client, f"{SITE}/twilio/reply/", token="", From=PHONE, Body="OK").status_code == 403


def test_a_yes_to_an_offer_is_told_that_it_has_not_accepted_it(client):
    contract = w.contract(w.program("irp-d-schedule-op"), contacts=[Contact(name="Ann", channel="sms", address=PHONE)])
    w.call(contract.program, "supplemental", "2025-06-24 14:00", 2, called=NOW, **w.offer(contract, 2000, "0.15"))
    sweep(NOW)
    assert f"does not accept the offer. Accept or decline it at {SITE}/n/" in text_back(client, "Yes")
    assert (is_acknowledged(), Participation.objects.get().accepted_at) == (True, None)


def test_a_phone_that_was_taken_off_the_contact_list_cannot_acknowledge(client):
    called("sms")
    Contact.objects.filter(address=PHONE).delete()
    assert "no longer on the account's contact list" in text_back(client, "OK")
    assert not is_acknowledged()
