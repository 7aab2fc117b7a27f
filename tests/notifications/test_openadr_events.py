"""What a device is shown of each kind of event."""

from decimal import Decimal

import pytest
from django.utils import timezone

from dr_programs.operations.replacement import nominate, withdraw_supply
from dr_programs.operations.revisions import cancel_event, end_event, extend_event
from notifications.models import Notice
from notifications.operations.writing import send_test_notice
from tests.support import world as w
from tests.support.openadr import Device, series, signals, ven_contact

pytestmark = pytest.mark.django_db

CALLED = "2025-06-24 09:00"


@pytest.fixture(autouse=True)
def _morning(time_machine):
    time_machine.move_to(w.at(CALLED), tick=False)


def enrolled(tariff="irp-d-rider", overrides=""):
    contract = w.contract(w.program(tariff, overrides), contacts=[ven_contact()])
    return contract, Device(contract)


def call(contract, kind="discretionary", start="2025-06-24 14:00", end="17:00", **options):
    return w.call(contract.program, kind, start, end, **{"called": CALLED, "told": False} | options)


def test_a_curtailment_carries_firm_load_and_each_hours_replacement_price():
    contract, device = enrolled()
    call(contract, prices=["0.125", None, "0.3"])
    event = device.event()
    assert event["intervalPeriod"] == {"start": "2025-06-24T18:00:00Z", "duration": "PT3H"}
    assert series(event, "SIMPLE") == [2, 2, 2]
    assert series(event, "IMPORT_CAPACITY_LIMIT") == [1000, 1000, 1000]
    assert series(event, "PRICE") == [0.125, None, 0.3]
    price = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "PRICE", "units": "KWH", "currency": "USD"}
    assert price in event["payloadDescriptors"]


def test_a_nomination_raises_the_limit_until_supply_is_withdrawn(time_machine):
    contract, device = enrolled()
    event = call(contract, prices=["0.1"] * 3)
    before = device.event()
    nominate(event.participations.get(), hour=w.at("2025-06-24 15:00"), kw=Decimal(2000), **w.by("2025-06-24 10:00"))
    assert series(device.event(), "IMPORT_CAPACITY_LIMIT") == [1000, 3000, 1000]
    assert device.event()["modificationDateTime"] > before["modificationDateTime"]

    time_machine.move_to(w.at("2025-06-24 15:10"))
    withdraw_supply(event, **w.by(timezone.now()))
    after = device.event()
    assert [each["intervalPeriod"]["duration"] for each in after["intervals"]] == ["PT1H", "PT30M", "PT1H30M"]
    assert series(after, "IMPORT_CAPACITY_LIMIT") == [1000, 3000, 1000]
    assert series(after, "PRICE") == [0.1, 0.1, None]
    assert "no longer available" in signals(after)[0]["ALERT_OTHER"]


def test_an_emergencys_limit_begins_when_its_response_time_is_up():
    contract, device = enrolled("elr-2015")
    call(contract, "pjm_emergency", "2025-06-24 14:00", "16:00", called="2025-06-24 14:00")
    event = device.event()
    assert (event["priority"], series(event, "SIMPLE")) == (0, [3, 3])
    assert series(event, "IMPORT_CAPACITY_LIMIT") == [None, 1000]
    assert event["intervals"][1]["intervalPeriod"] == {"start": "2025-06-24T18:30:00Z", "duration": "PT1H30M"}


def test_buy_through_gives_firm_load_as_a_subscription_and_not_as_a_limit():
    contract, device = enrolled("elr-2015", "wholesale_price = 60")
    w.prices("day_ahead", "2025-06-24 14:00", [500] * 3)
    call(contract, "ebt")
    assert series(device.event(), "IMPORT_CAPACITY_SUBSCRIPTION") == [1000]
    assert series(device.event(), "IMPORT_CAPACITY_LIMIT") == [None]


@pytest.mark.parametrize(
    ("tariff", "start", "end", "price"),
    [
        ("aep-cpp", "2025-06-25 14:00", "18:00", 0.57382),  # 54.39301¢ + 2.98899¢
        ("aep-cpp", "2025-10-15 14:00", "18:00", 0.5496329),  # 54.39301¢ + 0.57028¢
        ("te-cpp", "2025-06-25 13:00", "19:00", 0.265625),  # 25.4¢ + 1.1625¢ at primary voltage
    ],
)
def test_a_critical_peak_carries_the_tariffs_price(tariff, start, end, price):
    contract, device = enrolled(tariff)
    call(contract, "critical_peak", start, end)
    assert series(device.event(), "PRICE") == [price]


def test_an_offer_dispatches_nothing_until_it_is_accepted():
    contract, device = enrolled("irp-d-schedule-op")
    call(contract, "supplemental", **w.offer(contract, 2000, "0.25"))
    offer = device.event()
    assert [each["payloadType"] for each in offer["reportDescriptors"]] == ["ACCEPT", "DECLINE"]
    assert set(signals(offer)[0]) == {"OFFERED_REDUCTION", "PRICE", "NOTICE_ID"}

    assert device.answer(offer, "ACCEPT").status_code == 201
    assert contract.participations.get().accepted_at == w.at(CALLED)
    assert series(device.event(), "DISPATCH_SETPOINT_RELATIVE") == [2000]
    assert device.answer(offer, "DECLINE").status_code == 409


def test_a_declined_offer_reads_as_cancelled():
    contract, device = enrolled("irp-d-schedule-op")
    call(contract, "supplemental", **w.offer(contract, 2000, "0.25"))
    assert device.answer(device.event(), "DECLINE").status_code == 201
    assert device.event()["intervalPeriod"]["duration"] == "PT0S"


def test_a_cancelled_event_stays_active_with_no_duration_and_no_signal():
    contract, device = enrolled()
    cancel_event(call(contract), **w.by(CALLED))
    device.event()
    (event,) = device.get("events?active=true")
    assert event["intervalPeriod"] == {"start": "0001-01-01T00:00:00Z", "duration": "PT0S"}
    assert set(signals(event)[0]) == {"NOTICE_ID"}


def test_an_early_end_is_active_until_it_is_fetched_and_is_served_for_a_week(time_machine):
    contract, device = enrolled()
    event = call(contract, "emergency")
    time_machine.move_to(w.at("2025-06-24 15:10:05.25"))
    end_event(event, **w.by(timezone.now()))
    assert [each["intervalPeriod"]["duration"] for each in device.get("events?active=true")] == ["PT1H10M5.250000S"]
    assert device.get("events?active=true") == []
    assert len(device.get("events")) == 1
    time_machine.move_to(w.at("2025-07-03 00:00"))
    assert device.get("events") == []


def test_a_test_notice_is_an_alert_that_asks_for_no_change_of_load():
    _, device = enrolled()
    notice = send_test_notice(device.contact, **w.by(CALLED))
    event = device.event()
    assert signals(event) == [{"ALERT_OTHER": notice.text, "NOTICE_ID": str(notice.pk)}]
    assert device.answer(event, "ACCEPT").status_code == 409
    assert device.answer(event).status_code == 201
    assert Notice.objects.get().acknowledged_by == "Controller (plant-1001), by an OpenADR report"


@pytest.mark.parametrize(
    ("action", "value", "payload", "sent"),
    [
        ("setback_f", "3.5", "CONTROL_SETPOINT", 3.5),
        ("cycle_share", "0.5", "CONTROL_LEVEL_OFFSET_PERCENT", 0.5),
        ("off", "", "DISPATCH_SETPOINT", 0),
    ],
)
def test_load_control_is_an_event_for_its_own_resource(action, value, payload, sent):
    contract, device = enrolled()
    call(contract)
    Notice.objects.update(control=[{"device": "attic #2", "action": action, "value": value}])
    (resource,) = device.get("resources")
    assert device.get(f"resources/{resource['id']}")["targets"] == ["attic #2"]
    (event,) = device.get("events?targets=attic+%232")
    assert (series(event, "DISPATCH_INSTRUCTION"), series(event, payload)) == ([action], [sent])
    assert device.get(f"events/{event['id']}") == event
    assert device.answer(event).status_code == 201


def test_a_resource_that_a_revision_leaves_out_is_cancelled():
    contract, device = enrolled()
    event = call(contract)
    pump, heater = ({"device": name, "action": "off", "value": "0"} for name in ("pump", "heater"))
    Notice.objects.update(control=[pump, heater])
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by(CALLED))
    Notice.objects.filter(revision=2).update(control=[pump])
    durations = {each["targets"][0]: each["intervalPeriod"]["duration"] for each in device.get("events")}
    assert durations == {"plant-1001": "PT4H", "pump": "PT4H", "heater": "PT0S"}


def test_a_poll_makes_no_more_queries_for_more_events(django_assert_num_queries):
    contract, device = enrolled()
    for day in range(24, 29):
        call(contract, start=f"2025-06-{day} 14:00", prices=["0.1"] * 3)
    device.get("events")
    token = device.ask_for_token().json()["access_token"]
    with django_assert_num_queries(12):
        assert len(device.send("GET", "events", token=token).json()) == 5
