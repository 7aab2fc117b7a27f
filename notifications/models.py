import uuid
from datetime import datetime
from typing import Any

from django.db import models

from dr_programs.calendars.periods import DAY
from dr_programs.models import Contact, Contract, Event, Participation
from dr_programs.queries.log import SEES_STATEMENTS
from dr_programs.signals import Topic

ABOUT_A_REVISION = (Topic.CALL, Topic.OFFER, Topic.CHANGE, Topic.CANCELLATION)
"""Acknowledging one of these acknowledges that revision of the event."""
ALARMS = (Topic.WITHDRAWAL, Topic.EXCESS)
"""These need an acknowledgement of their own, as they come between revisions."""
STATES = {"operator": "With the operator", "unanswered": "Unacknowledged", "failed": "A delivery failed"}
"""The ways in which a notice can need somebody."""


class Priority(models.IntegerChoices):
    EMERGENCY = 0
    URGENT = 1
    ROUTINE = 2
    BULK = 3


class NoticeQuerySet(models.QuerySet["Notice"]):
    def seen_by(self, user: Any) -> "NoticeQuerySet":
        """A statement's notice quotes its total."""
        return self if user.has_perm(SEES_STATEMENTS) else self.exclude(topic=Topic.STATEMENT)

    def open(self, at: datetime) -> "NoticeQuerySet":
        """Still current, and not acknowledged."""
        return self.filter(acknowledged_at=None, superseded_at=None, expires_at__gt=at)

    def with_operator(self) -> "NoticeQuerySet":
        # As the index words it: SQLite would not see that `exclude(with_operator_at=None)` is the same.
        return self.filter(with_operator_at__isnull=False)

    def in_state(self, state: str, at: datetime) -> "NoticeQuerySet":
        if state == "failed":
            return self.filter(pk__in=Delivery.objects.filter(status=Delivery.Status.FAILED).values("notice"))
        return self.open(at).with_operator() if state == "operator" else self.open(at).filter(needs_answer=True)


class Notice(models.Model):
    """One thing that a contract's customer must be told, in the words that it was told."""

    contract = models.ForeignKey(Contract, models.PROTECT, related_name="notices")
    participation = models.ForeignKey(Participation, models.PROTECT, null=True, blank=True, related_name="notices")
    revision = models.PositiveIntegerField(null=True, blank=True)
    topic = models.CharField(max_length=20, choices=Topic)
    subject = models.TextField()
    text = models.TextField()
    details = models.JSONField(default=list, help_text="Pairs of a label and a value.")
    control = models.JSONField(
        default=list, help_text="For load control: each device's `device`, `action` and `value`."
    )
    path = models.CharField(max_length=200, blank=True)
    priority = models.PositiveSmallIntegerField(choices=Priority)
    created_at = models.DateTimeField()
    expires_at = models.DateTimeField(help_text="After this it is too late to be worth sending.")
    superseded_at = models.DateTimeField(null=True, blank=True)

    needs_answer = models.BooleanField(default=False)
    escalate_at = models.DateTimeField(null=True, blank=True)
    with_operator_at = models.DateTimeField(null=True, blank=True)
    acknowledged_at = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.TextField(blank=True)

    objects = NoticeQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        default_permissions = ["add", "change", "view"]
        indexes = [
            models.Index(
                fields=["escalate_at", "expires_at"], condition=models.Q(escalate_at__isnull=False), name="to_escalate"
            ),
            models.Index(fields=["expires_at"], condition=models.Q(with_operator_at__isnull=False), name="escalated"),
        ]

    def __str__(self) -> str:
        return self.subject

    @property
    def reply_code(self) -> str:
        """Tells one phone's notices apart. It is no secret: the sender's number is what counts."""
        return f"{self.pk % 10_000:04}"

    @property
    def link_expires_at(self) -> datetime:
        return (
            max(self.expires_at, self.participation.event.ends_at if self.participation else self.created_at) + 7 * DAY
        )


class DeliveryQuerySet(models.QuerySet["Delivery"]):
    def waiting_to_leave(self) -> "DeliveryQuerySet":
        """An OpenADR event that is published stays pending until its device asks, which is no backlog of ours."""
        return self.filter(status=Delivery.Status.PENDING).exclude(channel=Contact.Channel.OPENADR, tries__gt=0)


class Delivery(models.Model):
    """A notice on its way to one address."""

    class Status(models.TextChoices):
        PENDING = "pending", "Waiting"
        SENT = "sent"
        DELIVERED = "delivered"
        KEPT = "kept", "In the mailbox, not sent"
        FAILED = "failed"
        DROPPED = "dropped", "No longer needed"

    notice = models.ForeignKey(Notice, models.CASCADE, related_name="deliveries")
    event = models.ForeignKey(
        Event, models.PROTECT, null=True, blank=True, related_name="deliveries", db_index=False, editable=False
    )
    """Its notice's, if any. It is repeated here so that an event's page can count them from one index."""
    contact = models.ForeignKey(Contact, models.SET_NULL, null=True, blank=True, related_name="deliveries")
    name = models.CharField(max_length=100)
    channel = models.CharField(max_length=10, choices=Contact.Channel)
    address = models.CharField(max_length=254, db_index=True)
    is_escalation = models.BooleanField(default=False)
    key = models.UUIDField(default=uuid.uuid4, help_text="Its Message-ID or webhook-id: the same on every attempt.")

    priority = models.PositiveSmallIntegerField(choices=Priority)
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    due_at = models.DateTimeField(help_text="While a worker has it, the end of that worker's lease.")
    claim = models.UUIDField(null=True, blank=True)
    tries = models.PositiveIntegerField(default=0)
    sent_at = models.DateTimeField(null=True, blank=True)
    result = models.TextField(blank=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        default_permissions = ()
        verbose_name_plural = "deliveries"
        indexes = [
            models.Index(fields=["priority", "id"], condition=models.Q(status="pending"), name="to_send"),
            models.Index(fields=["due_at"], condition=models.Q(status="failed"), name="failed_deliveries"),
            models.Index(fields=["event", "status"], name="deliveries_by_status"),
            models.Index(fields=["event", "id"], name="deliveries_of_an_event"),
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.address})"

    @property
    def is_to_a_contact(self) -> bool:
        """Not once the contact is removed or has another address: whoever has this one speaks for nobody."""
        return self.contact is not None and (self.contact.channel, self.contact.address) == (self.channel, self.address)


class Attempt(models.Model):
    """One try at a delivery, or one report on it from the provider."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="attempts")
    at = models.DateTimeField()
    succeeded = models.BooleanField()
    result = models.TextField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.result


class Milestone(models.Model):
    """Marks a reminder or an all-clear as written, so that no two sweeps write it twice."""

    event = models.ForeignKey(Event, models.CASCADE, related_name="milestones")
    topic = models.CharField(max_length=20, choices=Topic)
    moment = models.DateTimeField(help_text="The start or the end that it was for.")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["event", "topic", "moment"], name="each_milestone_once")]

    def __str__(self) -> str:
        return f"{self.get_topic_display()} of {self.event}"


class KeptMailQuerySet(models.QuerySet["KeptMail"]):
    def seen_by(self, user: Any) -> "KeptMailQuerySet":
        mail = self if user.is_superuser else self.filter(is_notice=True)
        return mail if user.has_perm(SEES_STATEMENTS) else mail.filter(is_about_a_statement=False)


class KeptMail(models.Model):
    """An email that was not sent, because no mail server is set."""

    kept_at = models.DateTimeField()
    to = models.TextField()
    subject = models.TextField()
    body = models.TextField()
    is_notice = models.BooleanField(help_text="Other mail has links that set passwords, for administrators' eyes only.")
    is_about_a_statement = models.BooleanField(default=False)

    objects = KeptMailQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]
        default_permissions = ["view"]
        verbose_name = "unsent email"
        verbose_name_plural = "mailbox"

    def __str__(self) -> str:
        return self.subject


class Ven(models.Model):
    """The credentials of an OpenADR contact's device, which the specification calls a virtual end node."""

    contact = models.OneToOneField(Contact, models.CASCADE, related_name="ven")
    client_id = models.CharField(max_length=40, unique=True)
    secret_digest = models.CharField(max_length=64)
    created_at = models.DateTimeField()
    secret_made_at = models.DateTimeField()
    polled_at = models.DateTimeField(null=True, blank=True, help_text="To the minute.")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    @property
    def name(self) -> str:
        return self.contact.address


class VenToken(models.Model):
    ven = models.ForeignKey(Ven, models.CASCADE, related_name="tokens")
    digest = models.CharField(max_length=64, unique=True)
    scope = models.CharField(max_length=100)
    expires_at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Token of {self.ven}"


class VenReport(models.Model):
    """A device's own copy of what it reported. The evidence of an answer is on the notice, and outlasts this."""

    ven = models.ForeignKey(Ven, models.CASCADE, related_name="reports")
    event_id = models.CharField(max_length=128)
    client_name = models.CharField(max_length=128)
    body = models.TextField(help_text="JSON, as text: PostgreSQL's own type refuses some strings that JSON allows.")
    created_at = models.DateTimeField()
    modified_at = models.DateTimeField()

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Report of {self.ven} on {self.event_id}"
