"""Writing notices, and their first deliveries."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet, prefetch_related_objects
from django.urls import reverse

from dr_programs import bulk
from dr_programs.bulk import among
from dr_programs.calendars.periods import DAY, HOUR, MINUTE
from dr_programs.models import Contact, Participation
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal
from dr_programs.signals import ContractNews, EventNews, Release, Topic
from notifications.models import ABOUT_A_REVISION, ALARMS, Delivery, Milestone, Notice, Priority
from notifications.wording import Wording, word_each
from notifications.workers import wake_workers

_INSTRUCTIONS = (Topic.CALL, Topic.OFFER, Topic.CHANGE, Topic.REMINDER, Topic.PRICE)
_SUPERSEDES = {
    Topic.CHANGE: _INSTRUCTIONS,
    Topic.OFFER: _INSTRUCTIONS,
    Topic.PRICE: (Topic.PRICE,),
    Topic.WITHDRAWAL: (Topic.PRICE,),
    Topic.CANCELLATION: (*_INSTRUCTIONS, *ALARMS),
    Topic.ALL_CLEAR: (*_INSTRUCTIONS, *ALARMS),
}
_NEEDS_ANSWER = (*ABOUT_A_REVISION, *ALARMS)
_MUST_REACH_SOMEBODY = (Topic.FIRM_LOAD, Topic.TEST_MONTH, Topic.REQUEST)
_AT_ONCE = 1000
_MOST_TESTS_AN_HOUR = 20


def write_event_notices(news: EventNews) -> None:
    event, topic = news.event, news.topic
    prefetch_related_objects([event], "revisions", "replacement_prices")
    if topic == Topic.ALL_CLEAR:
        Milestone.objects.get_or_create(event=event, topic=topic, moment=event.ends_at)
    _supersede(news)
    prefetch_related_objects([event.program], "versions")
    parts = ["contract__terms"] * event.rules.reads_terms + ["contract__devices"] * bool(event.rules.devices)
    parts += ["contract__options"] * (event.kind in event.tariff.option_kinds)
    participations = news.participations.select_related("contract__customer").prefetch_related(*parts)
    for batch in bulk.batches(participations.order_by("pk").iterator(_AT_ONCE), _AT_ONCE):
        for participation in batch:
            participation.event = event
        worded = zip(batch, word_each(topic, batch), strict=True)
        notices = [_event_notice(topic, participation, wording, news.at) for participation, wording in worded]
        _store(notices, news.at)
        for notice in notices if topic == Topic.EXCESS else ():
            tell_operator(notice, f"{notice.contract.customer} is above its firm load", notice.text, news.at)


def write_release(news: Release) -> None:
    """To this one customer, the event is cancelled. It has nothing left to acknowledge."""
    participation = news.participation
    _drop(participation.notices.all(), news.at)
    (wording,) = word_each(Topic.CANCELLATION, [participation])
    notice = _event_notice(Topic.CANCELLATION, participation, wording, news.at)
    notice.needs_answer = False
    _store([notice], news.at)


def _event_notice(topic: Topic, participation: Participation, wording: Wording, at: datetime) -> Notice:
    event = participation.event
    rules = event.rules
    needs_answer = topic in _NEEDS_ANSWER and rules.needs_acknowledgement
    is_urgent = rules.is_emergency or topic in ALARMS
    expiry = {Topic.REMINDER: event.starts_at, Topic.OFFER: event.answer_by, Topic.ALL_CLEAR: at + DAY}
    return Notice(
        contract=participation.contract,
        participation=participation,
        revision=event.revision,
        topic=topic,
        subject=wording.subject,
        text=wording.text,
        details=wording.details,
        control=wording.control,
        priority=Priority.EMERGENCY
        if is_urgent
        else Priority.URGENT
        if rules.needs_acknowledgement
        else Priority.ROUTINE,
        created_at=at,
        expires_at=expiry.get(topic, event.ends_at),
        needs_answer=needs_answer,
    )


def write_letters(news: ContractNews) -> None:
    is_statement = news.topic == Topic.STATEMENT
    for batch in bulk.batches(news.letters, _AT_ONCE):
        if news.topic == Topic.FIRM_LOAD:
            ids = [letter.contract_id for letter in batch]
            _drop(Notice.objects.filter(contract__in=ids, topic=news.topic), news.at)
        notices = [
            Notice(
                contract_id=letter.contract_id,
                topic=news.topic,
                subject=letter.subject,
                text=letter.text,
                path=letter.path,
                priority=Priority.BULK if is_statement else Priority.ROUTINE,
                created_at=news.at,
                expires_at=news.at + 14 * DAY,
            )
            for letter in batch
        ]
        _store(notices, news.at)


@transaction.atomic
def send_test_notice(contact: Contact, *, at: datetime, by: str) -> Notice:
    if contact.contract.notices.filter(topic=Topic.TEST, created_at__gt=at - HOUR).count() >= _MOST_TESTS_AN_HOUR:
        raise Refusal(f"This contract has had {_MOST_TESTS_AN_HOUR} test notices in the last hour. Try again later.")
    notice = Notice.objects.create(
        contract=contact.contract,
        topic=Topic.TEST,
        subject="Test notice",
        text=f"This is only a test, sent {contact.contract.program.calendar.time_text(at)}. Do not reduce load.",
        details=[("Account", str(contact.contract.customer))],
        priority=Priority.ROUTINE,
        created_at=at,
        expires_at=at + HOUR,
    )
    delivery_to(contact, notice, at).save()
    log(contact.contract, f"Sent a test notice to {contact}.", at=at, by=by)
    wake_workers()
    return notice


def tell_operator(notice: Notice, subject: str, text: str, at: datetime) -> None:
    """The console shows it in any case; this is for an operator who is not looking."""
    contract = notice.contract
    if not (address := contract.program.operator_email):
        return
    alert = Notice.objects.create(
        contract=contract,
        topic=Topic.ESCALATION,
        subject=subject,
        text=text,
        details=[(contact.name, contact.address) for contact in contract.contacts.all()],
        path=reverse("admin:notice", args=[notice.pk]),
        priority=notice.priority,
        created_at=at,
        expires_at=notice.expires_at,
    )
    alert.deliveries.create(
        name="Operator", channel=Contact.Channel.EMAIL, address=address, priority=alert.priority, due_at=at
    )


def delivery_to(contact: Contact, notice: Notice, at: datetime, *, is_escalation: bool = False) -> Delivery:
    return Delivery(
        notice_id=notice.pk,
        event_id=notice.participation.event_id if notice.participation else None,
        contact_id=contact.pk,
        name=contact.name,
        channel=contact.channel,
        address=contact.address,
        is_escalation=is_escalation,
        priority=notice.priority,
        due_at=at,
    )


def patience(notice: Notice) -> timedelta:
    """How long each step of the contact list has to acknowledge."""
    program = (notice.participation.event if notice.participation else notice.contract).program
    is_emergency = notice.priority == Priority.EMERGENCY
    return MINUTE * (program.emergency_escalation_minutes if is_emergency else program.escalation_minutes)


def _store(notices: Sequence[Notice], at: datetime) -> None:
    """Each goes to its contract's first contacts, and to any others who have already heard of its event."""
    contacts = defaultdict(list)
    for contact in Contact.objects.filter(contract__in=among(notice.contract_id for notice in notices)):
        contacts[contact.contract_id].append(contact)
    participations = [notice.participation_id for notice in notices if notice.participation_id]
    earlier = Delivery.objects.filter(notice__participation__in=among(participations), is_escalation=True)
    drawn_in = set(earlier.exclude(status=Delivery.Status.DROPPED).values_list("contact_id", flat=True))

    for notice in notices:
        if notice.needs_answer:
            notice.escalate_at = at + patience(notice) if contacts[notice.contract_id] else at
        elif notice.topic in _MUST_REACH_SOMEBODY and not _first_told(notice, contacts[notice.contract_id], drawn_in):
            notice.with_operator_at = at
    bulk.create(notices)
    deliveries = [
        delivery_to(contact, notice, at)
        for notice in notices
        for contact in _first_told(notice, contacts[notice.contract_id], drawn_in)
    ]
    bulk.create(deliveries)
    if deliveries:
        wake_workers(len(deliveries))


def _first_told(notice: Notice, contacts: list[Contact], drawn_in: set[int]) -> list[Contact]:
    """A letter is for people, not for an OpenADR device. A control signal reaches every machine, whatever its order."""
    if not notice.participation:
        contacts = [contact for contact in contacts if contact.channel != Contact.Channel.OPENADR]
    is_control = notice.participation is not None and bool(notice.participation.event.rules.devices)
    machines = (Contact.Channel.WEBHOOK, Contact.Channel.OPENADR) if is_control else ()
    first = next((contact.order for contact in contacts if contact.channel not in machines), None)
    return [each for each in contacts if each.order == first or each.pk in drawn_in or each.channel in machines]


def _supersede(news: EventNews) -> None:
    if topics := _SUPERSEDES.get(news.topic):
        # An ended or cancelled event is over for everybody, including those who are not told so again.
        is_over = news.topic in (Topic.ALL_CLEAR, Topic.CANCELLATION)
        whose = news.event.participations.all() if is_over else news.participations
        _drop(Notice.objects.filter(participation__in=whose.values("pk"), topic__in=topics), news.at)


def drop_unsent_all_clears(held: QuerySet[Participation], *, ended_before: datetime, at: datetime) -> None:
    """One that was delayed into the next event would release a customer that is held down again."""
    unsent = Delivery.objects.filter(
        status=Delivery.Status.PENDING,
        notice__topic=Topic.ALL_CLEAR,
        notice__participation__event__ends_at__lt=ended_before,
        notice__contract__in=held.values("contract"),
    )
    if unsent.exists():
        with transaction.atomic():
            _drop(Notice.objects.filter(pk__in=unsent.values("notice")), at)


def _drop(notices: QuerySet[Notice], at: datetime) -> None:
    current = notices.filter(superseded_at=None)
    current.update(superseded_at=at, escalate_at=None)
    Delivery.objects.filter(notice__in=notices, status=Delivery.Status.PENDING).update(
        status=Delivery.Status.DROPPED, result="A later notice superseded it before it was sent."
    )
