"""Column types for the glossary's units. None passes 15 digits, the most that SQLite keeps exactly."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any, TypedDict
from zoneinfo import ZoneInfo

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator

from dr_programs.calendars.local import zone_names
from dr_programs.calendars.periods import FIRST_YEAR, HALF_HOUR, HOUR, LAST_YEAR, floor
from dr_programs.tariffs.terms import hourly_profile


class DecimalColumn(TypedDict):
    max_digits: int
    decimal_places: int
    validators: list[Any]


KW = DecimalColumn(max_digits=14, decimal_places=6, validators=[MinValueValidator(0)])
RATE = DecimalColumn(max_digits=12, decimal_places=7, validators=[MinValueValidator(0)])
DOLLARS = DecimalColumn(max_digits=15, decimal_places=2, validators=[MinValueValidator(0)])
SIGNED_DOLLARS = DecimalColumn(max_digits=15, decimal_places=2, validators=[])
MULTIPLIER = DecimalColumn(
    max_digits=13, decimal_places=6, validators=[MinValueValidator(Decimal("0.000001")), MaxValueValidator(1_000_000)]
)


def validate_year(day: date) -> None:
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValidationError(f"The year {day.year} is not between {FIRST_YEAR} and {LAST_YEAR}.")


def validate_month(day: date) -> None:
    validate_year(day)
    if day.day != 1:
        raise ValidationError("A month is given by its first day.")


def validate_half_hour(moment: datetime) -> None:
    validate_year(moment)
    if floor(moment, HALF_HOUR) != moment.astimezone(UTC):
        raise ValidationError("Give a time on the hour or the half hour, as load is measured by the half hour.")


def validate_profile(text: str) -> None:
    try:
        hourly_profile(text)
    except ValueError as error:
        raise ValidationError(str(error)) from None


def validate_zone(name: str) -> None:
    if name not in zone_names():
        raise ValidationError(f"'{name}' is not a time zone. Use a name like America/New_York.")
    offsets = [datetime(2025, month, 1, tzinfo=ZoneInfo(name)).utcoffset() or timedelta(0) for month in (1, 7)]
    if any(offset % HOUR for offset in offsets):
        raise ValidationError(f"{name} is not a whole number of hours from UTC, which hourly prices need.")
