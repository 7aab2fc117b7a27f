"""With no acknowledgement, a notice goes to the next contacts, and after the last of them to the operator."""

from datetime import datetime

from django.db import transaction

from dr_programs.models import Contact
from dr_programs.signals import Topic
from notifications.models import Delivery, Notice
from notifications.operations.writing import delivery_to, patience, tell_operator

_AT_ONCE = 100


def escalate_due(at: datetime) -> None:
    due = Notice.objects.filter(escalate_at__lte=at)
    while ids := list(due.order_by("priority", "id").values_list("pk", flat=True)[:_AT_ONCE]):
        with transaction.atomic():
            # Locking filters again, so a notice that another sweep has just escalated is passed over.
            for notice in due.filter(pk__in=ids).order_by("pk").select_for_update(no_key=True):
                _escalate(notice, at)


def escalate_failure(delivery: Delivery, at: datetime) -> None:
    """At once. News that needs no answer is left alone while another delivery of it is on its way, or has left."""
    notice = Notice.objects.select_for_update(no_key=True).get(pk=delivery.notice_id)
    has_another_way = notice.deliveries.exclude(status=Delivery.Status.FAILED).exists()
    if notice.topic not in (Topic.TEST, Topic.ESCALATION) and (notice.needs_answer or not has_another_way):
        _escalate(notice, at)


def _escalate(notice: Notice, at: datetime) -> None:
    notice.escalate_at = None
    if not (notice.acknowledged_at or notice.superseded_at or notice.with_operator_at or notice.expires_at <= at):
        tried = set(notice.deliveries.values_list("channel", "address"))
        contacts = notice.contract.contacts.all()
        if not notice.participation_id:
            contacts = contacts.exclude(channel=Contact.Channel.OPENADR)
        untried = [contact for contact in contacts if (contact.channel, contact.address) not in tried]
        if untried:
            Delivery.objects.bulk_create(
                delivery_to(contact, notice, at, is_escalation=True)
                for contact in untried
                if contact.order == untried[0].order
            )
            notice.escalate_at = at + patience(notice) if notice.needs_answer else None
        else:
            notice.with_operator_at = at
            if notice.needs_answer:
                text = f"No contact has acknowledged '{notice.subject}'. Phone the customer, and record the answer."
                tell_operator(notice, f"No acknowledgement from {notice.contract.customer}", text, at)
    notice.save(update_fields=["escalate_at", "with_operator_at"])
