"""What customers with limits of their own, quotes, baselines or devices are told, and what they can answer."""

from datetime import date
from decimal import Decimal

import pytest
import time_machine
from django.urls import reverse

from dr_programs.calendars.periods import HOUR
from dr_programs.models import Contact, Device, EventOption
from dr_programs.operations.changes import answer_request, remove_for_failure, request_change
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.emergencies import call_grid_emergency
from dr_programs.refusals import Refusal
from notifications.channels.webhook import _payload
from notifications.models import Delivery, Notice
from tests.support import world as w

pytestmark = pytest.mark.django_db

START = "2025-06-24 14:00"


def plant(tariff, kind, **option):
    option = EventOption(kind=kind, limit_hours=4, **option)
    return w.contract(w.program(tariff), history=[option], typical_kw=5000, firm_kw=1000)


def home(tariff="aep-dlc"):
    devices = [
        Device(serial="T1", kind="cooling_unit", method="setback"),
        Device(serial="S2", kind="cooling_unit", method="cycling"),
    ]
    devices += [Device(serial="W3", kind="water_heater")] if tariff == "aep-dlc" else []
    contacts = [
        Contact(name="Resident", address="home@example.com"),
        Contact(order=2, name="Hub", channel="webhook", address="https://hub.example/hook"),
    ]
    return w.contract(w.program(tariff), history=devices, contacts=contacts, schedule="R-R")


def press(client, participation, answer, when):
    with time_machine.travel(w.at(when)):
        client.force_login(w.customer_login(participation.contract))
        page = client.get(reverse("portal:event", args=[participation.pk])).text
        after = client.post(
            reverse("portal:answer", args=[participation.pk]), {"answer": answer, "revision": 1}, follow=True
        )
    return f'value="{answer}"' in page, after.text


def test_ecs_quotes_its_price_and_releases_the_plant_at_its_own_limit():
    w.call(plant("ecs", "emergency").program, "emergency", START, 6, price_per_kwh=Decimal("0.4"))
    assert Notice.objects.get().text.endswith(
        "keep it there until Tue Jun 24, 2025 18:00 EDT. Curtailed energy earns $0.40/kWh."
    )


def test_a_grid_emergency_gives_its_price_only_to_programs_that_quote_one():
    ids = [plant("ecs", "emergency").program_id, w.contract(w.program(), "2").program_id]
    assert [isinstance(r, Refusal) for r in call_grid_emergency(ids[:1], length=HOUR, **w.by(START)).values()] == [True]
    called = call_grid_emergency(ids, length=HOUR, price_per_kwh=Decimal("0.5"), **w.by(START))
    assert [event.price_per_kwh for event in called.values()] == [Decimal("0.5"), None]


def test_setting_the_test_month_tells_the_customer_once():
    contract = plant("ecs", "emergency")
    contract.test_month = date(2025, 10, 1)
    save_contract(save_contract(contract, **w.by()), **w.by())
    assert "will take place in October 2025" in Notice.objects.get().text


@pytest.mark.parametrize(("when", "is_open"), [("2025-06-24 14:14", True), ("2025-06-24 14:16", False)])
def test_a_same_day_offer_can_be_accepted_for_fifteen_minutes_even_after_its_start(client, when, is_open):
    contract = plant("epcs", "same_day", most_days=5, minimum_price=0)
    event = w.call(contract.program, "same_day", START, 3, called=START, chosen=[contract])
    assert "Answer by Tue Jun 24, 2025 14:15 EDT. Silence or refusal counts" in Notice.objects.get().text
    has_button, page = press(client, event.participations.get(), "accept", when)
    assert (has_button, "You agreed to keep load to 1,000 kW or less from Tue Jun 24, 2025 15:00" in page) == (
        is_open,
        is_open,
    )


def test_a_guaranteed_drop_is_told_the_quote_and_not_the_cost():
    contract = w.contract(w.program("duke-plm"), guaranteed_drop_kw=1000, credit_per_kw=3, credit_per_kwh=0)
    w.call(contract.program, "peak", START, 2, price_per_kwh=Decimal("0.2"))
    assert "at least 1,000 kW below your baseline. Load above that pays $0.22/kWh" in Notice.objects.get().text


def test_control_signals_reach_a_webhook_whatever_its_order_and_an_opt_out_releases_the_devices(client):
    event = w.call(home().program, "planned", START, 2, setback_f=Decimal(3))
    assert (
        "set 3°F higher, your cooling unit will be off for 50% of each hour and your water" in Notice.objects.get().text
    )
    assert _payload(Delivery.objects.get(channel="webhook"))["data"]["control"] == [
        {"device": "T1", "action": "setback_f", "value": "3"},
        {"device": "S2", "action": "cycle_share", "value": "0.5"},
        {"device": "W3", "action": "off", "value": ""},
    ]
    has_button, page = press(client, event.participations.get(), "opt_out", "2025-06-24 14:30")
    assert (has_button, "You have opted out" in page) == (True, True)
    assert _payload(Delivery.objects.filter(channel="webhook").latest("id"))["data"]["control"] == []


def test_a_pjm_event_has_no_opt_out(client):
    event = w.call(home("apco-peak-reduction").program, "pjm", START, 2)
    has_button, page = press(client, event.participations.get(), "opt_out", "2025-06-24 14:30")
    assert (has_button, "cannot opt out" in page, event.participations.get().declined_at) == (False, True, None)


def test_a_letter_goes_to_people_past_a_device_at_the_top_of_the_list():
    contacts = [
        Contact(name="Site", channel="openadr", address="site-1"),
        Contact(order=2, name="Desk", address="a@b.example"),
    ]
    w.new_terms(w.contract(w.program(), contacts=contacts), "2025-06-01", firm_kw=900)
    assert Delivery.objects.get().name == "Desk"


def test_the_customer_hears_of_a_declined_request_and_of_its_removal():
    contract = w.contract(w.program())
    answer_request(request_change(contract, kind="leave", **w.by()), approve=False, answer="Too soon.", **w.by())
    remove_for_failure(contract, effective_on=date(2025, 2, 1), grounds="Two failures.", **w.by())
    assert [each.notice.text for each in Delivery.objects.order_by("id")] == [
        "Your request of January 1, 2025 in irp-d-rider was declined. Too soon.",
        "The last day of your contract in irp-d-rider is January 31, 2025. The utility has ended it. Two failures.",
    ]
