import pytest
import time_machine
from django.test import Client

from dr_programs.models import Contact, Participation
from dr_programs.operations.revisions import extend_event
from notifications.models import Delivery
from tests.support import world as w
from tests.support.notices import path_of

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def morning():
    with time_machine.travel(w.at("2025-06-24 10:00"), tick=False) as clock:
        yield clock


@pytest.fixture
def link():
    program = w.program()
    w.contract(program, "1001")
    w.contract(program, "1002")
    w.call(program, "discretionary", "2025-06-24 14:00", 3)
    return path_of(Delivery.objects.first())


def press(link, revision=1):
    browser = Client(enforce_csrf_checks=True)
    token = browser.get(link).context["csrf_token"]
    return browser.post(
        link, {"csrfmiddlewaretoken": str(token), "answer": "acknowledge", "revision": revision}, follow=True
    )


def acknowledged():
    return [each.contract.customer.account for each in Participation.objects.all() if each.is_acknowledged]


def test_the_button_acknowledges_for_that_customer_alone_and_says_who(link):
    assert "Acknowledged Tue Jun 24, 2025 10:00 EDT" in press(link).text
    assert acknowledged() == ["1001"]
    assert Participation.objects.order_by("pk").first().acknowledged_by == "Desk (desk@1001.example), by the link"


def test_a_mail_scanner_never_acknowledges(link):
    page = Client(enforce_csrf_checks=True).get(link)
    scanner = Client(enforce_csrf_checks=True)
    assert scanner.head(link).status_code == 200
    scanner.cookies.clear()
    posted = scanner.post(
        link, {"csrfmiddlewaretoken": str(page.context["csrf_token"]), "answer": "acknowledge", "revision": 1}
    )
    assert (page.status_code, posted.status_code, acknowledged()) == (200, 403, [])


def test_an_old_link_shows_the_current_event_and_an_old_page_acknowledges_nothing(link, client):
    extend_event(Participation.objects.first().event, ends_at=w.at("2025-06-24 19:00"), **w.by("2025-06-24 09:30"))
    page = client.get(link).text
    assert "has changed since this link was sent" in page
    assert "until Tue Jun 24, 2025 19:00 EDT" in page
    assert "The event has changed. Read it as it now stands" in press(link, revision=1).text
    assert acknowledged() == []
    press(link, revision=2)
    assert acknowledged() == ["1001"]


def test_a_link_opens_only_its_own_notice(link, client):
    first, second = Delivery.objects.all()
    assert "1002" not in client.get(link).text
    for forged in (
        link.replace(f"/{first.pk}-", f"/{second.pk}-"),
        link[:-2] + "/",
        "/n/99999999999999999999-x/",
        "/n/é/",
    ):
        assert client.get(forged).status_code == 404


def test_a_link_expires_a_week_after_the_event(link, client, morning):
    morning.move_to(w.at("2025-07-01 16:59"))
    assert client.get(link).status_code == 200
    morning.move_to(w.at("2025-07-01 17:00"))
    assert client.get(link).status_code == 410


@pytest.mark.parametrize("change", [lambda rows: rows.delete(), lambda rows: rows.update(address="new@1001.example")])
def test_a_link_stops_working_when_its_contact_is_removed_or_has_another_address(link, client, change):
    change(Contact.objects.filter(address="desk@1001.example"))
    for response in (client.get(link), client.post(link, {"answer": "acknowledge", "revision": 1})):
        assert response.status_code == 410
        assert "This link no longer works" in response.text
        assert "Reduce load" not in response.text
    assert acknowledged() == []


def test_a_link_outlasts_a_change_of_its_contacts_name_or_place_on_the_list(link):
    Contact.objects.update(name="Night desk", order=2)
    press(link)
    assert acknowledged() == ["1001"]
