import re
from datetime import date

import pytest
import time_machine
from django.urls import reverse

from dr_programs.models import ChangeRequest, ProgramVersion
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.replacement import withdraw_supply
from dr_programs.operations.revisions import cancel_event
from dr_programs.queries.changes import designated_sources
from notifications.models import Notice
from tests.support import world as w

pytestmark = pytest.mark.django_db


@pytest.fixture
def contract(client):
    contract = w.contract(w.program("irp-d-schedule-op"))
    with time_machine.travel(w.at("2025-06-24 09:00"), tick=False):
        client.force_login(w.customer_login(contract))
        yield contract


def post(client, name, /, *args, **form):
    return client.post(reverse(f"portal:{name}", args=args), form, follow=True).text


def test_a_nomination_shows_its_cost_and_a_bad_one_says_what_would_do(client, contract):
    part = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"]).participations.get()
    hour = {"hour": "2025-06-24T18:00:00+00:00", "price": "0.2"}
    assert "1,000 kW or 2,000 kW would do" in post(client, "nominate", part.pk, kw=1500, **hour)
    page = post(client, "nominate", part.pk, kw=2000, **hour)
    assert "You are buying 2,000 kW from 14:00 EDT, for $400.00." in page
    assert "Nominate by Tue Jun 24, 2025 12:55 EDT" in page


def test_a_withdrawal_of_supply_needs_an_acknowledgement_of_its_own(client, contract):
    part = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"]).participations.get()
    post(client, "answer", part.pk, answer="acknowledge", revision=1)
    withdraw_supply(part.event, **w.by("2025-06-24 09:00"))
    withdrawal = Notice.objects.get(topic="withdrawal")
    assert f'name="alarm" value="{withdrawal.pk}"' in post(client, "answer", part.pk, answer="acknowledge", revision=1)
    post(client, "answer", part.pk, answer="acknowledge", revision=1, alarm=withdrawal.pk)
    assert Notice.objects.get(topic="withdrawal").acknowledged_by == "manager1001, in the portal"


def test_a_customer_keeps_its_own_contacts_but_cannot_remove_the_last(client, contract):
    first = contract.contacts.get()
    assert "only contact" in post(client, "contact", contract.pk, first.pk, action="remove")
    assert "Enter a valid email address" in post(
        client, "new_contact", contract.pk, name="Bo", channel="email", address="bo", order=2
    )
    assert "not one of the available choices" in post(
        client, "new_contact", contract.pk, name="Bo", channel="sms", address="419 555 0123", order=2
    )
    post(client, "new_contact", contract.pk, name="Bo", channel="email", address="bo@plant.example", order=2)
    post(client, "contact", contract.pk, first.pk, action="remove")
    assert [contact.name for contact in contract.contacts.all()] == ["Bo"]


def test_a_customer_names_sources_and_asks_to_lower_its_firm_load(client, contract):
    post(client, "sources", contract.pk, names="North Co\r\n\r\nSouth Co")
    assert designated_sources(contract) == ["North Co", "South Co"]
    assert "must be below the present 1,000 kW" in post(client, "lower_firm_load", contract.pk, firm_kw=1000)
    assert "takes effect on July 1, 2025" in post(client, "lower_firm_load", contract.pk, firm_kw=600)
    assert ChangeRequest.objects.get().status == "pending"


def test_a_draft_is_not_shown_and_an_issued_penalty_can_be_disputed(client, contract):
    w.readings("1001", "2025-06", 5000)
    w.call(contract.program, "discretionary", "2025-06-02 14:00", 3, prices=["0.2"] * 3)
    statement = w.settle(contract)
    assert client.get(statement.portal_path).status_code == 404
    line = w.issue(statement).lines.get(code="failure_penalty")
    assert "Your dispute is open" in post(client, "dispute", statement.pk, line.pk, grounds="We were down.")


def test_a_past_event_draws_load_against_firm_load(client, contract):
    w.readings("1001", "2025-06", 5000)
    part = w.call(contract.program, "discretionary", "2025-06-02 14:00", 3).participations.get()
    page = client.get(reverse("portal:event", args=[part.pk])).text
    assert "The highest is 5,000." in page
    assert "firm load, 1,000 kW" in page


def test_a_price_with_seven_decimals_can_be_bought_as_the_page_gives_it(client, contract):
    part = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.1234567"]).participations.get()
    page = client.get(reverse("portal:event", args=[part.pk])).text
    hidden = dict(re.findall(r'name="(hour|price)" value="([^"]+)"', page))
    assert "You are buying 1,000 kW from 14:00 EDT, for $123.46." in post(
        client, "nominate", part.pk, kw=1000, **hidden
    )


def test_a_cancelled_event_is_still_shown_after_a_new_tariff_drops_its_kind(client, contract):
    event = w.call(contract.program, "supplemental", "2025-07-01 14:00", 2, **w.offer(contract, 2000, "0.15"))
    cancel_event(event, **w.by("2025-06-30 15:00"))
    rider = ProgramVersion(source=tariff_source("irp-d-rider"), effective_on=date(2025, 7, 1))
    assert (
        "supplemental" not in save_program(contract.program, parts=[rider], **w.by()).tariff_on(date(2025, 7, 1)).events
    )
    for page in (reverse("portal:home"), reverse("portal:event", args=[event.participations.get().pk])):
        assert "is cancelled. You need not reduce load" in client.get(page).text
