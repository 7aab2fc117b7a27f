import uuid
from datetime import timedelta

import pytest
from celery import Celery
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.operations.watch import watch_running_events
from dr_programs.models import Participation
from dr_programs.operations.participations import acknowledge
from dr_programs.operations.revisions import cancel_event, change_event, end_event, extend_event
from notifications.channels.email import EmailChannel
from notifications.models import Delivery, KeptMail, Notice
from notifications.operations import sending
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.operations.writing import send_test_notice
from tests.support import world as w
from tests.support.notices import contacts, sweep

pytestmark = pytest.mark.django_db

CALLED = w.at("2025-06-24 09:00")


def after(**elapsed):
    return CALLED + timedelta(**elapsed)


def called(*orders, kind="discretionary", **program_fields):
    program = w.program(**program_fields)
    w.contract(program, contacts=contacts(*orders))
    return w.call(program, kind, "2025-06-24 14:00", 3, called="2025-06-24 09:00", told=False)


def recipients(smtp):
    return [message["To"].addresses[0].username for message in smtp.messages]


def test_a_call_wakes_a_worker_only_once_it_commits_and_a_dead_broker_does_not_undo_it(
    django_capture_on_commit_callbacks, woken, monkeypatch
):
    with django_capture_on_commit_callbacks() as callbacks:
        called(1)
    assert woken == []
    callbacks[0]()
    assert woken == ["notifications.tasks.send"]
    monkeypatch.setattr(Celery, "send_task", lambda *_: 1 / 0)
    callbacks[0]()
    assert Delivery.objects.get().status == "pending"


def test_a_sent_notice_is_sent_once_and_is_evidence_of_when_the_customer_was_told(smtp):
    called(1)
    sweep(after(seconds=2))
    sweep(after(seconds=9))
    assert (recipients(smtp), Participation.objects.get().told_at) == (["a"], after(seconds=2))


def test_without_a_mail_server_it_is_kept_and_nobody_counts_as_told(settings):
    settings.EMAIL_BACKEND = "notifications.mailbox.MailboxBackend"
    called(1)
    sweep(CALLED)
    assert (KeptMail.objects.get().to, Delivery.objects.get().status) == ("A <a@plant.example>", "kept")
    assert Participation.objects.get().told_at is None


def test_silence_goes_down_the_list_and_then_to_the_operator(smtp):
    called(1, 1, 2, 5, operator_email="operator@utility.example")
    heard = []
    for minutes in (0, 9, 10, 20, 29, 30, 60):
        sweep(after(minutes=minutes))
        heard.append("".join(name[0] for name in recipients(smtp)))
    assert heard == ["ab", "ab", "abc", "abcd", "abcd", "abcdo", "abcdo"]
    assert Notice.objects.get(topic="call").with_operator_at == after(minutes=30)


def test_an_emergency_escalates_sooner(smtp):
    called(1, 2, kind="emergency")
    sweep(after(minutes=2))
    assert recipients(smtp) == ["a", "b"]


@pytest.mark.parametrize("by_phone", [False, True])
def test_an_acknowledgement_stops_escalation(smtp, by_phone):
    called(1, 2)
    sweep(CALLED)
    if by_phone:
        acknowledge(Participation.objects.get(), revision=1, **w.by(after(minutes=5)))
    else:
        acknowledge_notice(Notice.objects.get(), **w.by(after(minutes=5)))
    sweep(after(minutes=60))
    assert (recipients(smtp), Notice.objects.get().with_operator_at) == (["a"], None)


def test_a_change_needs_a_new_acknowledgement_and_reaches_all_who_heard_of_the_event(smtp):
    event = called(1, 2, 3)
    sweep(CALLED)
    sweep(after(minutes=10))
    acknowledge_notice(Notice.objects.get(), **w.by(after(minutes=11)))
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by(after(minutes=30)))
    sweep(after(minutes=30))
    assert recipients(smtp) == ["a", "b", "a", "b"]
    assert not Participation.objects.get().is_acknowledged


def test_a_contract_with_no_contacts_goes_straight_to_the_operator():
    called()
    sweep(CALLED)
    assert Notice.objects.get().with_operator_at == CALLED


def test_households_are_not_chased(smtp):
    program = w.program("aep-cpp")
    w.contract(program, contacts=contacts(1, 2))
    w.call(program, "critical_peak", "2025-06-25 14:00", 3, called="2025-06-24 09:00")
    sweep(after(hours=3))
    assert recipients(smtp) == ["a"]


def test_a_temporary_failure_is_retried_with_backoff_under_one_message_id_and_every_attempt_is_kept(smtp):
    called(1)
    smtp.refusals["a@plant.example"] = "451 Try later"
    for seconds in range(36):
        sweep(after(seconds=seconds))
    smtp.refusals.clear()
    sweep(after(seconds=75))
    delivery = Delivery.objects.get()
    assert [((each.at - CALLED).seconds, each.succeeded) for each in delivery.attempts.all()] == [
        (0, False),
        (5, False),
        (15, False),
        (35, False),
        (75, True),
    ]
    assert "451 Try later" in delivery.attempts.first().result
    assert str(delivery.key) in smtp.messages[0]["Message-ID"]


def test_a_permanent_failure_escalates_at_once(smtp):
    called(1, 2)
    smtp.refusals["a@plant.example"] = "550 No such user"
    sweep(CALLED)
    assert recipients(smtp) == ["b"]
    assert list(Delivery.objects.values_list("status", flat=True)) == ["failed", "sent"]


def test_a_mail_server_that_is_down_is_tried_once_for_all_and_loses_nothing(smtp):
    called(1, 1, 1)
    smtp.stop()
    sweep(CALLED)
    assert [delivery.attempts.count() for delivery in Delivery.objects.all()] == [1, 0, 0]
    smtp.start()
    sweep(after(seconds=5))
    assert recipients(smtp) == ["a", "b", "c"]


def test_what_a_dead_worker_had_claimed_is_sent_after_its_lease_and_not_before(smtp):
    called(1)
    assert len(sending._claim(uuid.uuid4(), CALLED, 1)) == 1
    sweep(after(seconds=59))
    assert recipients(smtp) == []
    sweep(after(seconds=60))
    assert recipients(smtp) == ["a"]
    assert "stopped without a result" in Delivery.objects.get().attempts.first().result


def test_a_superseded_notice_is_not_sent_late(smtp):
    event = called(1)
    change_event(event, period=w.period("2025-06-24 15:00", 3), **w.by(after(minutes=1)))
    cancel_event(event, **w.by(after(minutes=2)))
    sweep(after(minutes=3))
    assert [message["Subject"].split(":")[0] for message in smtp.messages] == ["Cancelled"]


def test_a_notice_superseded_while_its_batch_is_being_sent_is_not_sent(smtp, monkeypatch):
    event, send = called(1, 1), EmailChannel.send

    def send_then_cancel(channel, delivery):
        monkeypatch.setattr(EmailChannel, "send", send)
        receipt = send(channel, delivery)
        cancel_event(event, **w.by(CALLED))
        return receipt

    monkeypatch.setattr(EmailChannel, "send", send_then_cancel)
    sweep(CALLED)
    assert [(message["Subject"][:4], name) for message, name in zip(smtp.messages, recipients(smtp), strict=True)] == [
        ("Disc", "a"),
        ("Canc", "a"),
        ("Canc", "b"),
    ]


def test_an_emergency_overtakes_what_was_waiting(smtp):
    homes = w.program("aep-cpp")
    for account in "123":
        w.contract(homes, account)
    w.call(homes, "critical_peak", "2025-06-25 14:00", 3, called="2025-06-24 08:00")
    called(1, kind="emergency")
    sweep(CALLED)
    assert recipients(smtp) == ["a", "desk", "desk", "desk"]


def test_one_delivery_that_breaks_its_channel_does_not_stop_the_rest(smtp, monkeypatch):
    called(1, 1)
    send = EmailChannel.send
    monkeypatch.setattr(
        EmailChannel, "send", lambda channel, delivery: 1 / 0 if delivery.name == "A" else send(channel, delivery)
    )
    sweep(CALLED)
    assert (recipients(smtp), Delivery.objects.first().status) == (["b"], "pending")


@pytest.mark.parametrize(("sent", "findings"), [("12:20", []), ("12:21", ["late_notice"]), (None, ["not_told"])])
def test_a_first_notice_that_left_late_is_flagged_on_the_statement(smtp, sent, findings):
    contract = called(1).participations.get().contract
    if sent:
        sweep(f"2025-06-24 {sent}")
    w.readings("1001", "2025-06", 900)
    assert w.codes(w.settle(contract).findings) == ["billing_demand_estimated", *findings]


def test_a_test_notice_goes_to_the_one_contact_and_is_never_escalated(smtp):
    contract = w.contract(w.program(), contacts=contacts(1, 2))
    send_test_notice(contract.contacts.last(), **w.by(CALLED))
    sweep(CALLED)
    sweep(after(minutes=30))
    assert (recipients(smtp), smtp.messages[0]["Subject"]) == (["b"], "Test notice")


@pytest.mark.parametrize(
    ("start", "reminder", "all_clear"),
    [
        # An hour before 03:00 on the spring night is 01:00; three hours from the autumn's first 01:00 is 03:00.
        ("2025-03-09 03:00", "01:00 EST", "06:00 EDT"),
        ("2025-03-09 00:00", "23:00 EST", "04:00 EDT"),
        ("2025-11-02 01:00-05:00", "01:00 EDT", "04:00 EST"),
        ("2025-11-02 01:00-04:00", "00:00 EDT", "03:00 EST"),
    ],
)
def test_the_reminder_and_the_all_clear_come_once_and_on_time_through_both_clock_changes(start, reminder, all_clear):
    program = w.program()
    w.contract(program)
    event = w.call(program, "discretionary", start, 3)
    for quarter in range(-12, 24):
        sweep(event.starts_at + timedelta(minutes=15 * quarter))
    written = [
        (notice.topic, program.calendar.clock(notice.created_at)) for notice in Notice.objects.order_by("id")[1:]
    ]
    assert written == [("reminder", reminder), ("all_clear", all_clear)]


def test_an_extended_event_gets_its_all_clear_at_the_new_end_only():
    event = called(1, kind="emergency")
    extend_event(event, ends_at=w.at("2025-06-24 18:00"), **w.by("2025-06-24 16:59"))
    for when in ("17:00", "17:30", "18:00", "18:30"):
        sweep(f"2025-06-24 {when}")
    assert [notice.created_at for notice in Notice.objects.filter(topic="all_clear")] == [w.at("2025-06-24 18:00")]


def test_the_first_excess_warns_the_customer_and_the_operator_once(smtp):
    called(1, operator_email="operator@utility.example")
    for start, load in (("14:00", 1000), ("14:30", 1200), ("15:00", 1300)):
        w.readings("1001", w.period(f"2025-06-24 {start}", 0.5), load)
        watch_running_events(w.at("2025-06-24 15:40"))
    assert [notice.topic for notice in Notice.objects.order_by("id")] == ["call", "excess", "escalation"]
    assert Notice.objects.first().text.startswith("Your load was 1,200 kW in the half hour from 14:30 EDT")


def test_a_slow_address_holds_back_only_a_few_others_from_another_worker(smtp, monkeypatch):
    called(1, 1, 1, 1, 1, 1)
    send = EmailChannel.send

    def let_another_worker_in(channel, delivery):
        monkeypatch.setattr(EmailChannel, "send", send)
        sweep(CALLED)
        return send(channel, delivery)

    monkeypatch.setattr(EmailChannel, "send", let_another_worker_in)
    sweep(CALLED)
    assert "".join(recipients(smtp)) == "efabcd"


def test_writing_notices_takes_no_more_queries_for_more_contracts():
    counts = []
    for size in (1, 5):
        program = w.program(name=str(size))
        for number in range(size):
            w.contract(program, f"{size}-{number}")
        with CaptureQueriesContext(connection) as queries:
            w.call(program, "discretionary", "2025-06-24 14:00", 4, told=False)
            end_event(w.call(program, "emergency", "2025-06-24 14:00", 2, told=False), **w.by("2025-06-24 15:00"))
        counts.append(len(queries))
    assert counts[0] == counts[1]
