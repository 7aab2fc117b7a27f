from collections.abc import Callable
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from dr_programs.calendars.periods import MINUTE, Period
from dr_programs.figures import number
from dr_programs.limits.notice import Notice
from dr_programs.limits.options import Option
from dr_programs.limits.strength import ControlStrength
from dr_programs.models.choices import Device
from dr_programs.models.contracts import Contract
from dr_programs.models.fields import DOLLARS, KW, RATE
from dr_programs.models.programs import Program
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms

_NO_TERMS = Terms()


class Announcement(NamedTuple):
    """What one revision asked of customers, and when."""

    action: str
    called_at: datetime
    starts_at: datetime
    ends_at: datetime


class EventQuerySet(models.QuerySet["Event"]):
    def standing(self) -> "EventQuerySet":
        return self.filter(cancelled_at=None)

    def overlapping(self, period: Period) -> "EventQuerySet":
        return self.filter(starts_at__lt=period.end, ends_at__gt=period.start)


class Event(models.Model):
    """An event as it stands. Its revisions keep how it got here."""

    program = models.ForeignKey(Program, models.PROTECT, related_name="events")
    kind = models.CharField(max_length=40)
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    called_at = models.DateTimeField()
    cancelled_at = models.DateTimeField(null=True, blank=True)
    revision = models.PositiveIntegerField(default=1)
    corrections = models.PositiveIntegerField(
        default=0, editable=False, help_text="How many of its revisions corrected the record, once it was over."
    )
    is_recorded = models.BooleanField(default=False, help_text="Entered after the fact, without notices.")
    note = models.TextField(blank=True, max_length=500)
    requested_kw = models.DecimalField("requested kW", null=True, blank=True, **KW)
    price_per_kwh = models.DecimalField("price ($/kWh)", null=True, blank=True, **RATE)
    setback_f = models.DecimalField(
        "setback (°F)", max_digits=3, decimal_places=1, null=True, blank=True, validators=[MinValueValidator(0)]
    )
    cycle_share = models.DecimalField(
        "share of each hour off",
        max_digits=4,
        decimal_places=3,
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(1)],
    )

    objects = EventQuerySet.as_manager()

    class Meta:
        ordering = ["-starts_at", "-id"]
        default_permissions = ["add", "change", "view"]
        indexes = [models.Index(fields=["program", "starts_at"])]
        constraints = [
            models.CheckConstraint(condition=models.Q(ends_at__gt=models.F("starts_at")), name="event_ends_after_start")
        ]

    def __str__(self) -> str:
        return f"{self.title}, {self.when}"

    @property
    def period(self) -> Period:
        return Period(self.starts_at, self.ends_at)

    @property
    def when(self) -> str:
        return self.program.calendar.period_text(self.period)

    @cached_property
    def tariff(self) -> Tariff:
        return self.program.tariff_on(self.program.calendar.day_of(self.starts_at))

    @property
    def rules(self) -> EventKind:
        if self.cancelled_at and self.kind not in self.tariff.events:
            return EventKind(title=self.title, asks="curtail")
        return self.tariff.events[self.kind]

    @cached_property
    def title(self) -> str:
        # A cancelled event does not bind later edits of its program, so its kind may be gone.
        kinds = self.program.kind_titles
        return kinds.get(self.kind, self.kind.replace("_", " ").capitalize())

    @property
    def quote(self) -> Fraction | None:
        """$/kWh, as customers are told it."""
        return None if self.price_per_kwh is None else self.rules.quote(self.price_per_kwh)

    @property
    def is_struck(self) -> bool:
        return self.is_recorded and self.cancelled_at is not None

    @property
    def announced_revision(self) -> int:
        """The one that customers acknowledge. A correction asks nothing more of them."""
        return self.revision - self.corrections

    @property
    def announcements(self) -> list[Announcement]:
        """Its revisions, as they would have been had the corrected times been right from the first."""
        made = [
            Announcement(each.action, each.called_at, each.starts_at, each.ends_at)
            for each in self.revisions.all()
            if each.action not in EventRevision.OF_THE_RECORD
        ]
        if not self.corrections:
            return made
        wrong_start = made[-1].starts_at
        made[0] = made[0]._replace(called_at=self.called_at)
        for n, each in enumerate(made):
            if each.starts_at == wrong_start:
                keeps_end = n < len(made) - 1 and each.ends_at > self.starts_at
                made[n] = each._replace(starts_at=self.starts_at, ends_at=each.ends_at if keeps_end else self.ends_at)
        return made

    @property
    def answer_by(self) -> datetime:
        """For an offer. A revision that asks again starts the time afresh."""
        if self.rules.answer_minutes is None:
            return self.starts_at
        asked = [each for each in self.announcements if each.action != EventRevision.Action.ENDED]
        return min(self.ends_at, asked[-1].called_at + self.rules.answer_minutes * MINUTE)

    def obligation(self, response: timedelta, option: Option | None) -> Period | None:
        """From the start, or from the call plus the response time if that is later. None if that leaves no time."""
        first, *later = self.announcements
        due = max(first.starts_at, first.called_at + response)
        for revision in later:
            due = max(revision.starts_at, min(due, revision.called_at + response))
        period = Period.between(due, self.ends_at)
        return option.within_limit(period) if period and option else period

    def control_of(self, device: Device) -> dict[str, str]:
        """What a device is told to do."""
        action, value = "off", ""
        if device.method and (most := self.rules.limit(ControlStrength)):
            action = "setback_f" if device.method == Device.Method.SETBACK else "cycle_share"
            value = number(getattr(self, action) or getattr(most, action))
        return {"device": device.serial, "action": action, "value": value}

    def status(self, at: datetime) -> str:
        if self.cancelled_at:
            return "cancelled"
        return "upcoming" if at < self.starts_at else "live" if at < self.ends_at else "ended"


class EventRevision(models.Model):
    class Action(models.TextChoices):
        CALLED = "called"
        RECORDED = "recorded"
        CHANGED = "changed"
        EXTENDED = "extended"
        ENDED = "ended", "Ended early"
        CANCELLED = "cancelled"
        CORRECTED = "corrected", "Times corrected"
        STRUCK = "struck", "Struck from the record"
        RESTORED = "restored", "Restored to the record"

    OF_THE_RECORD = (Action.CORRECTED, Action.STRUCK, Action.RESTORED)
    """These come after the event, and are no news to customers."""

    event = models.ForeignKey(Event, models.PROTECT, related_name="revisions")
    number = models.PositiveIntegerField()
    action = models.CharField(max_length=10, choices=Action)
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField()
    called_at = models.DateTimeField()
    by = models.CharField(max_length=200)
    reason = models.TextField(blank=True, max_length=500)

    class Meta:
        ordering = ["number"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["event", "number"], name="revisions_are_numbered")]

    def __str__(self) -> str:
        return f"Revision {self.number}: {self.get_action_display()}"

    @property
    def period(self) -> Period:
        return Period(self.starts_at, self.ends_at)


class CountingParticipations(models.Manager["Participation"]):
    def get_queryset(self) -> models.QuerySet["Participation"]:
        return super().get_queryset().filter(set_aside_at=None)


class Participation(models.Model):
    """One contract's part in one event, with the evidence that settlement needs."""

    event = models.ForeignKey(Event, models.PROTECT, related_name="participations")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="participations")
    told_at = models.DateTimeField(null=True, blank=True)
    acknowledged_revision = models.PositiveIntegerField(null=True, blank=True)
    acknowledged_at = models.DateTimeField(null=True, blank=True)
    acknowledged_by = models.TextField(blank=True)
    accepted_at = models.DateTimeField(null=True, blank=True)
    declined_at = models.DateTimeField(null=True, blank=True, help_text="When it declined an offer, or opted out.")
    supply_ends_at = models.DateTimeField(null=True, blank=True)
    interrupt_by = models.DateTimeField(null=True, blank=True, help_text="When it was to be down, once supply ended.")
    exceeded_at = models.DateTimeField(null=True, blank=True, help_text="The first half hour seen above firm load.")
    exceeded_kw = models.DecimalField(null=True, blank=True, **KW)
    excuse = models.CharField("reason for excusing", max_length=500, blank=True)
    caused_instability = models.BooleanField(default=False)
    already_down = models.BooleanField("load already down", default=False)
    has_failed = models.BooleanField(default=False, editable=False, help_text="Kept only where failures allow tests.")
    agreed_base_kw = models.DecimalField("agreed base (kW)", null=True, blank=True, **KW)
    pjm_penalty = models.DecimalField("PJM's non-performance penalty ($)", null=True, blank=True, **DOLLARS)
    set_aside_at = models.DateTimeField(
        null=True,
        blank=True,
        editable=False,
        help_text="When the contract ceased to cover the event. Its decisions are kept, in case that was the mistake.",
    )

    objects = CountingParticipations()
    with_set_aside = models.Manager["Participation"]()

    class Meta:
        default_permissions = ["change"]
        constraints = [models.UniqueConstraint(fields=["event", "contract"], name="contract_once_in_an_event")]
        indexes = [
            models.Index(fields=["event", "acknowledged_revision", "set_aside_at"], name="answers_to_an_event"),
            models.Index(fields=["id"], condition=models.Q(set_aside_at__isnull=False), name="parts_set_aside"),
        ]

    def __str__(self) -> str:
        return f"{self.contract.customer}: {self.event}"

    @property
    def is_acknowledged(self) -> bool:
        return (self.acknowledged_revision or 0) >= self.event.announced_revision

    @property
    def is_bound(self) -> bool:
        has_agreed = self.accepted_at is not None if self.event.rules.is_offer else self.declined_at is None
        return has_agreed and not (self.event.cancelled_at or self.set_aside_at)

    @property
    def was_released(self) -> bool:
        """It was set aside before the event was over, and its customer was told so."""
        return self.set_aside_at is not None and self.set_aside_at < self.event.ends_at

    @property
    def day(self) -> date:
        return self.event.program.calendar.day_of(self.event.starts_at)

    @property
    def option(self) -> Option | None:
        return (
            self.contract.option_on(self.event.kind, self.day)
            if self.event.kind in self.event.tariff.option_kinds
            else None
        )

    @property
    def devices(self) -> list[Device]:
        """Those that the event controls."""
        if not (self.is_bound and (kinds := self.event.rules.devices_on(self.day))):
            return []
        each = [(device, device.installation) for device in self.contract.devices.all()]
        return [device for device, its in each if its.kind in kinds and its.first <= self.day <= its.last]

    @property
    def ends_at(self) -> datetime:
        """When this customer is released. Its chosen limit, or its contract's end, can come before the event's end."""
        return obligation.end if (obligation := self.obligation) else self.event.ends_at

    @property
    def terms(self) -> Terms:
        return self.contract.terms_on(self.day)

    @property
    def obligation(self) -> Period | None:
        rules = self.event.rules
        period = self.event.obligation(rules.response_time(self.terms if rules.relayed else _NO_TERMS), self.option)
        if period and (last_day := self.contract.ends_on):
            return Period.between(period.start, min(period.end, self.event.program.calendar.day(last_day).end))
        return period

    @property
    def was_told_late(self) -> bool:
        return self.told_at is not None and self.lateness()(self.told_at)

    def lateness(self) -> Callable[[datetime], bool]:
        """A first notice is late after the tariff's deadline; or, where it sets none, once the obligation has begun."""
        calendar, first = self.event.program.calendar, self.event.announcements[0]
        # A start that was put off gives a late notice time to catch up; one brought forward had its own notice.
        start = max(first.starts_at, self.event.starts_at)
        if limits := [limit for limit in self.event.rules.limits if isinstance(limit, Notice)]:
            return lambda told_at: any(limit.earliest_start(told_at, calendar) > start for limit in limits)
        obligation = self.obligation
        return lambda told_at: obligation is not None and told_at > obligation.start


class ReplacementPrice(models.Model):
    """Rows are only added: the latest for an hour is the price."""

    event = models.ForeignKey(Event, models.PROTECT, related_name="replacement_prices")
    hour = models.DateTimeField()
    price_per_kwh = models.DecimalField("price ($/kWh)", **RATE)
    offered_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Replacement price for {self.event.program.calendar.time_text(self.hour)}"


class Nomination(models.Model):
    """Rows are only added: the latest for an hour stands."""

    participation = models.ForeignKey(Participation, models.CASCADE, related_name="nominations")
    hour = models.DateTimeField()
    kw = models.DecimalField("kW", **KW)
    source = models.CharField(max_length=100, blank=True, help_text="A designated source; empty for the utility's.")
    made_at = models.DateTimeField()

    class Meta:
        ordering = ["made_at", "id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Nomination for {self.participation.event.program.calendar.time_text(self.hour)}"
