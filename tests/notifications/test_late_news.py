"""What a notice says, and whether it goes, when time or other news has overtaken it."""

import pytest
import time_machine
from django.core import mail
from django.urls import reverse

from dr_programs.models import Contact, Participation
from dr_programs.operations.revisions import end_event
from firmload.roles import OPERATOR
from notifications.channels.base import Receipt
from notifications.models import Delivery, Notice
from notifications.operations.milestones import write_due_milestones
from notifications.operations.results import record_failure, record_sent
from tests.support import world as w
from tests.support.notices import path_of, sweep

pytestmark = pytest.mark.django_db

DEVICE = {"name": "Controller", "channel": "openadr", "address": "plant-ven", "order": 2}


def read(client, delivery, when):
    with time_machine.travel(w.at(when), tick=False):
        return client.get(path_of(delivery)).text


def test_an_ended_events_link_does_not_release_a_plant_during_a_later_event(client):
    program = w.contract(w.program()).program
    w.call(program, "emergency", "2025-06-24 14:00", 2)
    link = Delivery.objects.get()
    w.call(program, "emergency", "2025-06-25 14:00", 2)
    assert "You may resume" in read(client, link, "2025-06-24 16:00")
    assert "Do not resume yet" in read(client, link, "2025-06-25 15:00")
    assert "You may resume" in read(client, link, "2025-06-25 16:00")


def test_a_link_stops_holding_a_plant_down_once_the_overlapping_event_is_over(client):
    program = w.contract(w.program()).program
    emergency = w.call(program, "emergency", "2025-06-24 14:00", 2)
    link = Delivery.objects.get()
    w.call(program, "discretionary", "2025-06-24 14:00", 4)
    end_event(emergency, **w.by("2025-06-24 15:00"))
    assert "Do not resume yet" in read(client, link, "2025-06-24 17:59")
    assert "You may resume" in read(client, link, "2025-06-24 18:00")


@pytest.mark.parametrize(("when", "status"), [("2025-06-24 16:59", "sent"), ("2025-06-24 17:00", "dropped")])
def test_an_all_clear_that_was_delayed_into_the_next_event_is_not_sent(when, status):
    program = w.contract(w.program()).program
    w.call(program, "emergency", "2025-06-24 14:00", 2)
    write_due_milestones(w.at("2025-06-24 16:00"))
    w.call(program, "emergency", "2025-06-24 17:00", 2, called="2025-06-24 16:30")
    sweep(when)
    assert Delivery.objects.get(notice__topic="all_clear").status == status
    assert any("You may resume" in message.body for message in mail.outbox) == (status == "sent")


def test_a_failure_that_is_reported_before_the_send_is_stored_leaves_the_customer_untold():
    w.call(w.contract(w.program()).program, "emergency", "2025-06-24 14:00", 2, told=False)
    now = w.at("2025-06-23 14:00")
    in_flight = Delivery.objects.get()
    record_failure(Delivery.objects.get(), "Twilio reports: failed.", at=now)
    record_sent(in_flight, Receipt("Accepted."), at=now)
    assert (Delivery.objects.get().status, Participation.objects.get().told_at) == ("failed", None)


def test_a_firm_load_change_with_no_person_to_tell_goes_to_the_operator():
    w.new_terms(w.contract(w.program(), contacts=[Contact(**DEVICE)]), "2025-07-01", firm_kw=800)
    assert Notice.objects.get().with_operator_at == w.at("2025-01-01 09:00")


def test_a_letter_that_bounces_goes_to_the_operator_and_not_to_a_device():
    contacts = [Contact(name="Ann", address="ann@plant.example"), Contact(**DEVICE)]
    w.new_terms(w.contract(w.program(), contacts=contacts), "2025-07-01", firm_kw=800)
    assert Notice.objects.get().with_operator_at is None
    record_failure(Delivery.objects.get(), "No such mailbox.", at=w.at("2025-01-01 09:01"))
    assert (Delivery.objects.count(), Notice.objects.get().with_operator_at) == (1, w.at("2025-01-01 09:01"))


def test_an_answer_by_phone_is_taken_on_the_call_and_not_on_its_reminder(client):
    w.call(w.contract(w.program()).program, "emergency", "2025-06-24 14:00", 2)
    write_due_milestones(w.at("2025-06-24 13:30"))
    client.force_login(w.staff(OPERATOR))
    pages = {each.topic: client.get(reverse("admin:notice", args=[each.pk])).text for each in Notice.objects.all()}
    assert {topic: "Reach them by phone" in page for topic, page in pages.items()} == {"call": True, "reminder": False}
