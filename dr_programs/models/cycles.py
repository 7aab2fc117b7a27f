from datetime import date

from django.core.exceptions import ValidationError
from django.db import models

from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.models.fields import validate_month, validate_year
from dr_programs.tariffs.eligibility import Days


class ReadingCycle(models.Model):
    """The days on which some contracts' meters are read, which bound their billing periods."""

    name = models.CharField(max_length=100, unique=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class ReadingDate(models.Model):
    cycle = models.ForeignKey(ReadingCycle, models.CASCADE, related_name="dates")
    month = models.DateField("billing month", validators=[validate_month])
    read_on = models.DateField(
        validators=[validate_year], help_text="The month's period ends as this day begins, and the next one starts."
    )

    class Meta:
        ordering = ["month"]
        constraints = [models.UniqueConstraint(fields=["cycle", "month"], name="one_reading_date_a_month")]

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"

    def clean(self) -> None:
        if self.month and self.read_on and not self.month - 15 * DAY <= self.read_on <= self.month + 45 * DAY:
            raise ValidationError({"read_on": "The reading must fall in its billing month, or within 15 days of it."})


def billing_days(cycle: ReadingCycle | None, month: date) -> Days | None:
    """The calendar month, unless there is a cycle. None if the cycle lacks one of the two dates."""
    if cycle is None:
        return Days(month, add_months(month, 1) - DAY)
    dates = {row.month: row.read_on for row in cycle.dates.all()}
    opens, closes = dates.get(add_months(month, -1)), dates.get(month)
    return Days(opens, closes - DAY) if opens and closes else None
