"""What a contract brings to particular kinds of event: its options and its devices."""

from datetime import date

from django.core.exceptions import ValidationError
from django.db import models

from dr_programs.calendars.local import day_text
from dr_programs.limits.options import Option
from dr_programs.models.contracts import Contract
from dr_programs.models.fields import RATE, validate_year
from dr_programs.tariffs.devices import DeviceKind, Installation


class EventOption(models.Model):
    """What the contract chose for one kind of event, from a date until its next choice for that kind."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="options")
    kind = models.SlugField("kind of event", max_length=40, db_index=False)
    effective_on = models.DateField(
        null=True, blank=True, validators=[validate_year], help_text="Leave empty for the first choice."
    )
    limit_hours = models.PositiveSmallIntegerField(
        "limit (hours)", null=True, blank=True, help_text="Leave empty to take no more part in this kind."
    )
    most_days = models.PositiveSmallIntegerField("most days a season", null=True, blank=True)
    minimum_price = models.DecimalField("minimum price ($/kWh)", null=True, blank=True, **RATE)

    class Meta:
        ordering = [models.F("effective_on").asc(nulls_first=True), "id"]

    def __str__(self) -> str:
        return f"for {self.kind} from {day_text(self.effective_on) if self.effective_on else 'the start'}"

    @property
    def first_day(self) -> date:
        return self.effective_on or date.min

    @property
    def option(self) -> Option | None:
        return None if self.limit_hours is None else Option(self.limit_hours, self.most_days, self.minimum_price)


class DeviceQuerySet(models.QuerySet["Device"]):
    def in_place_on(self, day: date) -> "DeviceQuerySet":
        return self.filter(
            models.Q(installed_on=None) | models.Q(installed_on__lte=day),
            models.Q(removed_on=None) | models.Q(removed_on__gte=day),
        )


class Device(models.Model):
    class Method(models.TextChoices):
        SETBACK = "setback", "Thermostat setback"
        CYCLING = "cycling"

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="devices")
    serial = models.CharField(max_length=100, help_text="The name by which control signals address it.")
    kind = models.CharField(max_length=20, choices=[(kind.value, kind.noun.capitalize()) for kind in DeviceKind])
    method = models.CharField(max_length=10, blank=True, choices=Method, help_text="Only for a cooling unit.")
    installed_on = models.DateField(
        null=True, blank=True, validators=[validate_year], help_text="Leave empty for the contract's start."
    )
    removed_on = models.DateField(null=True, blank=True, validators=[validate_year], help_text="Its last day.")

    objects = DeviceQuerySet.as_manager()

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["contract", "serial"],
                name="device_once_in_a_contract",
                violation_error_message="The contract already has a device with this serial.",
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.serial}"

    def clean(self) -> None:
        if (self.kind == DeviceKind.COOLING_UNIT) != bool(self.method):
            raise ValidationError({"method": "A cooling unit needs a method. Other devices are just switched off."})
        if self.installed_on and self.removed_on and self.removed_on < self.installed_on:
            raise ValidationError({"removed_on": "The last day cannot be before it was installed."})

    @property
    def installation(self) -> Installation:
        return Installation(
            self.serial, DeviceKind(self.kind), self.installed_on or date.min, self.removed_on or date.max
        )
