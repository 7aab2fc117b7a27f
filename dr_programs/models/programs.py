from datetime import date
from zoneinfo import ZoneInfo

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from dr_programs.calendars.local import Calendar, day_text
from dr_programs.models.fields import validate_year, validate_zone
from dr_programs.models.prices import PriceNode
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff
from dr_programs.tariffs.schema import Tariff


class Program(models.Model):
    name = models.CharField(max_length=100, unique=True)
    timezone = models.CharField("time zone", max_length=60, default="America/New_York", validators=[validate_zone])
    price_node = models.ForeignKey(
        PriceNode,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="programs",
        help_text="Needed only by tariffs that charge market prices.",
    )

    escalation_minutes = models.PositiveSmallIntegerField(
        default=10, validators=[MinValueValidator(1)], help_text="How long to wait for an acknowledgement at each step."
    )
    emergency_escalation_minutes = models.PositiveSmallIntegerField(default=2, validators=[MinValueValidator(1)])
    reminder_minutes = models.PositiveSmallIntegerField(
        default=60, validators=[MaxValueValidator(2880)], help_text="How long before the start. 0 sends no reminder."
    )
    operator_email = models.EmailField(blank=True, help_text="Told when none of a customer's contacts acknowledges.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def calendar(self) -> Calendar:
        """For days and times. Holidays belong to a tariff: see `calendar_under`."""
        return Calendar(ZoneInfo(self.timezone))

    @property
    def kind_titles(self) -> dict[str, str]:
        """Every kind of event that any version offers."""
        return {name: kind.title for version in self.versions.all() for name, kind in version.tariff.events.items()}

    def calendar_under(self, tariff: Tariff) -> Calendar:
        return Calendar(ZoneInfo(self.timezone), tariff.holidays)

    def tariff_on(self, day: date) -> Tariff:
        in_force = [version for version in self.versions.all() if version.first_day <= day]
        if not in_force:
            raise Refusal(f"{self} has no tariff on {day_text(day)}. Add a version that is in force by then.")
        return in_force[-1].tariff


class ProgramVersion(models.Model):
    """A tariff from a date. Its text is copied here, so that upgrading Firmload never changes a past result."""

    program = models.ForeignKey(Program, models.CASCADE, related_name="versions")
    effective_on = models.DateField(
        null=True, blank=True, validators=[validate_year], help_text="Leave empty for the first version."
    )
    source = models.TextField(editable=False)
    overrides = models.TextField(blank=True, help_text="A line for each parameter, like: wholesale_price = 60")

    class Meta:
        ordering = [models.F("effective_on").asc(nulls_first=True)]
        verbose_name = "tariff version"

    def __str__(self) -> str:
        name = parse_tariff(self.source).name if self.source else "tariff"
        return f"{name} from {day_text(self.effective_on)}" if self.effective_on else name

    def clean(self) -> None:
        for field, overrides in ((NON_FIELD_ERRORS, ""), ("overrides", self.overrides)) if self.source else ():
            try:
                parse_tariff(self.source, overrides)
            except InvalidTariff as error:
                raise ValidationError({field: error.problems}) from None

    @property
    def first_day(self) -> date:
        return self.effective_on or date.min

    @property
    def tariff(self) -> Tariff:
        return parse_tariff(self.source, self.overrides)
