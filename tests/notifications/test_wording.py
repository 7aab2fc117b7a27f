from decimal import Decimal

import icalendar
import pytest

from dr_programs.models import Contact, Customer
from dr_programs.operations.replacement import offer_prices, withdraw_supply
from dr_programs.operations.revisions import cancel_event, change_event, end_event
from notifications.models import Notice
from tests.support import world as w
from tests.support.notices import sweep

pytestmark = pytest.mark.django_db


def test_a_call_says_what_to_do_by_when_and_down_to_what_for_this_customer():
    program = w.program("elr-2018")
    w.contract(program, firm_kw=1250, response_minutes=60)
    w.call(program, "pjm_emergency", "2025-06-24 14:00", 3, called="2025-06-24 13:30")
    assert Notice.objects.get().text == (
        "PJM emergency curtailment. Reduce load to 1,250 kW or less by Tue Jun 24, 2025 14:30 EDT, "
        "and keep it there until Tue Jun 24, 2025 17:00 EDT."
    )


def test_prices_a_withdrawal_and_an_offer_each_have_their_notice():
    contract = w.contract(w.program("irp-d-schedule-op"))
    event = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3)
    offer_prices(event, prices={w.at("2025-06-24 15:00"): Decimal("0.25")}, **w.by("2025-06-24 13:00"))
    assert Notice.objects.first().text.startswith("Replacement from 15:00 EDT, $0.25/kWh, nominate by 13:55 EDT.")
    withdraw_supply(event, **w.by("2025-06-24 15:10"))
    assert (
        "no longer available. Reduce load to 1,000 kW or less by Tue Jun 24, 2025 15:30 EDT"
        in Notice.objects.first().text
    )
    w.call(contract.program, "supplemental", "2025-06-26 14:00", 2, **w.offer(contract, 2000, "0.15"))
    assert (
        "Will you cut 2,000 kW from Thu Jun 26, 2025 14:00 EDT until Thu Jun 26, 2025 16:00 EDT, for $0.15/kWh?"
        in Notice.objects.first().text
    )


def test_an_all_clear_does_not_release_a_plant_that_another_event_still_holds_down():
    program = w.program()
    w.contract(program)
    w.call(program, "discretionary", "2025-06-24 14:00", 4)
    end_event(w.call(program, "emergency", "2025-06-24 14:00", 2), **w.by("2025-06-24 15:00"))
    assert "Do not resume yet" in Notice.objects.first().text
    sweep("2025-06-24 18:00")
    assert Notice.objects.first().text.endswith("ended at Tue Jun 24, 2025 18:00 EDT. You may resume normal use.")


def test_email_has_text_html_and_a_calendar_entry_that_updates_with_the_event(smtp):
    program = w.program()
    w.contract(program)
    event = w.call(program, "discretionary", "2025-06-24 14:00", 3)
    sweep("2025-06-23 14:00")
    change_event(event, period=w.period("2025-06-24 15:00", 3), **w.by("2025-06-23 15:00"))
    sweep("2025-06-23 15:00")
    cancel_event(event, **w.by("2025-06-23 16:00"))
    sweep("2025-06-23 16:00")

    first = smtp.messages[0]
    assert [part.get_content_type() for part in first.walk() if not part.is_multipart()] == [
        "text/plain",
        "text/html",
        "text/calendar",
    ]
    calendars = [
        icalendar.Calendar.from_ical(next(message.iter_attachments()).get_content()) for message in smtp.messages
    ]
    entries = [calendar.walk("VEVENT")[0] for calendar in calendars]
    assert len({entry["uid"] for entry in entries}) == 1
    assert [(c["method"], e["sequence"], e["dtstart"].dt.hour) for c, e in zip(calendars, entries, strict=True)] == [
        ("REQUEST", 0, 18),
        ("REQUEST", 1, 19),
        ("CANCEL", 2, 19),
    ]


def test_users_text_stays_text_in_headers_and_html(smtp):
    program = w.program()
    Customer.objects.create(account="1001", name="<script>x</script> & Söhne")
    w.contract(program, contacts=[Contact(name='Ann "A", Jr\r\nBcc: other@x.example', address="ann@plant.example")])
    w.call(program, "emergency", "2025-06-24 14:00", 1, note="<b>now</b>")
    sweep("2025-06-23 14:00")
    (message,) = smtp.messages
    assert ([each.addr_spec for each in message["To"].addresses], message["Bcc"]) == (["ann@plant.example"], None)
    html = message.get_body(["html"]).get_content()
    assert "&lt;script&gt;" in html
    assert "<b>now" not in html
    assert "<script>x</script> & Söhne" in message.get_body(["plain"]).get_content()
