"""A device in the contact list: when its customer counts as told, and what its reports acknowledge."""

from decimal import Decimal

import pytest
from django.utils import timezone

from dr_programs.models import Contact
from dr_programs.operations.participations import warn_of_excess
from dr_programs.operations.revisions import cancel_event, extend_event
from notifications.models import Delivery, Notice
from notifications.tasks import sweep
from tests.support import world as w
from tests.support.openadr import Device, report, ven_contact

pytestmark = pytest.mark.django_db


@pytest.fixture
def advance(time_machine):
    """Moves the clock to a time of the event's day, and lets the workers do what is due."""

    def to(clock):
        time_machine.move_to(w.at(f"2025-06-24 {clock}"), tick=False)
        sweep()

    to("09:00")
    return to


@pytest.fixture
def contract(advance):
    people = [Contact(name=f"Person {order}", address=f"{order}@plant.example", order=order) for order in (2, 3)]
    return w.contract(w.program(reminder_minutes=0), contacts=[ven_contact(), *people])


@pytest.fixture
def device(contract):
    return Device(contract)


@pytest.fixture
def event(contract):
    return w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, called="2025-06-24 09:00", told=False)


def attempts():
    return [each.result for each in Delivery.objects.get(channel="openadr").attempts.all()]


def addresses():
    return [delivery.address for delivery in Delivery.objects.all()]


def test_the_customer_is_told_by_the_first_fetch_and_not_by_publication(device, event, advance):
    advance("09:01")
    assert event.participations.get().told_at is None
    for clock in ("09:04", "09:06"):
        advance(clock)
        device.event()
    assert event.participations.get().told_at == w.at("2025-06-24 09:04")
    assert attempts() == ["Published; the device has yet to fetch it.", "The device fetched it."]


def test_a_device_need_not_wait_for_a_worker(device, event, advance):
    device.event()
    advance("09:01")
    assert attempts() == ["The device fetched it."]


@pytest.mark.parametrize("path", ["events?limit=0", "events?skip=1", "events?targets=other", "resources", "programs"])
def test_an_answer_that_leaves_the_event_out_tells_nobody(device, event, path):
    device.get(path)
    assert event.participations.get().told_at is None


def test_a_fetch_after_the_event_tells_nobody(device, event, advance):
    advance("09:01")
    Contact.objects.filter(channel="email").delete()
    advance("17:30")
    device.event()
    assert event.participations.get().told_at is None


def test_a_silent_device_escalates_one_step_at_a_time(device, event, advance):
    advance("09:09")
    assert addresses() == ["plant-1001"]
    advance("09:40")
    assert addresses() == ["plant-1001", "2@plant.example"]


def test_a_device_without_a_secret_is_passed_over_at_once_and_can_catch_up(contract, event, advance):
    advance("09:00")
    assert addresses() == ["plant-1001", "2@plant.example"]
    Device(contract).event()
    assert Delivery.objects.get(channel="openadr").status == "delivered"


def test_news_that_needs_no_answer_goes_to_the_next_contact_if_it_is_not_fetched(advance):
    contacts = [ven_contact(), Contact(name="Home", address="home@example.com", order=2)]
    home = w.contract(w.program("aep-cpp"), contacts=contacts)
    Device(home)
    w.call(home.program, "critical_peak", "2025-06-25 14:00", 4, called="2025-06-24 09:00", told=False)
    advance("09:00")
    advance("09:29")
    assert addresses() == ["plant-1001"]
    advance("09:30")
    assert addresses() == ["plant-1001", "home@example.com"]
    assert attempts()[-1] == "The device did not fetch it within 30 minutes."


def test_a_device_later_in_the_order_sees_nothing_until_its_turn(contract, device, advance):
    Contact.objects.filter(channel="openadr").update(order=3)
    w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, called="2025-06-24 09:00")
    assert device.get("events") == []
    advance("09:10")
    assert len(device.get("events")) == 1


def test_a_change_supersedes_a_call_that_was_never_fetched(device, event, advance):
    advance("09:01")
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by(timezone.now()))
    assert device.event()["intervalPeriod"]["duration"] == "PT4H"
    assert [delivery.status for delivery in Delivery.objects.all()] == ["dropped", "delivered"]


def test_a_device_that_has_lost_its_place_in_the_order_still_sees_the_cancellation(device, event):
    device.event()
    Contact.objects.filter(channel="openadr").update(order=9)
    cancel_event(event, **w.by(timezone.now()))
    assert device.event()["intervalPeriod"]["duration"] == "PT0S"


def test_a_report_acknowledges_and_stops_the_escalation(device, event, advance):
    assert device.answer(device.event()).status_code == 201
    advance("09:40")
    assert event.participations.get().acknowledged_revision == 1
    assert addresses() == ["plant-1001"]


def test_a_report_on_an_earlier_revision_is_a_conflict_and_is_not_stored(device, event):
    seen = device.event()
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by(timezone.now()))
    refused = device.answer(seen)
    assert (refused.status_code, device.get("reports")) == (409, [])
    assert "event_changed" in refused.json()["detail"]
    assert device.answer(device.event()).status_code == 201
    assert event.participations.get().acknowledged_revision == 2


def test_an_alarm_is_acknowledged_only_by_a_device_that_has_seen_it(device, event, advance):
    seen = device.event()
    advance("14:35")
    warn_of_excess(event.participations.get(), half_hour=event.starts_at, kw=Decimal(1500), at=timezone.now())
    device.answer(seen)
    assert Notice.objects.get(topic="excess").acknowledged_at is None
    device.answer(device.event())
    assert Notice.objects.get(topic="excess").acknowledged_at == timezone.now()


def test_telemetry_acknowledges_nothing_until_it_is_changed_to_an_answer(device, event):
    seen = device.event()
    path = f"reports/{device.answer(seen, 'DEMAND', [950.5]).json()['id']}"
    assert event.participations.get().acknowledged_at is None
    changed = device.send("PUT", path, report(seen)).json()
    assert device.get(f"reports?eventID={seen['id']}&clientName=controller&programID={seen['programID']}") == [changed]
    assert device.send("DELETE", path).json() == changed
    assert (device.get("reports"), event.participations.get().acknowledged_revision) == ([], 1)


def test_only_a_devices_latest_reports_are_kept(device, event, monkeypatch):
    monkeypatch.setattr("notifications.openadr.reports._MOST_REPORTS", 2)
    ids = [device.answer(device.event()).json()["id"] for _ in range(3)]
    assert [each["id"] for each in device.get("reports")] == [ids[2], ids[1]]
