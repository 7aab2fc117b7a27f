"""The API's values: exact decimals, times with an offset, days, months and ids."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from dr_programs.calendars.months import parse_month
from dr_programs.models.fields import validate_year

LARGEST_ID = 2**63 - 1
_ID = {"type": "integer", "format": "int64", "example": 1}


class Exact(serializers.DecimalField):
    """A string both ways, so that no parser makes a float of it. Dollars keep their cents; others lose their zeros."""

    def __init__(self, max_digits: int | None = None, decimal_places: int | None = 6, **options: Any) -> None:
        super().__init__(max_digits, decimal_places, normalize_output=decimal_places != 2, **options)

    def to_internal_value(self, data: Any) -> Decimal:
        if not (isinstance(data, str) and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", data)):
            raise serializers.ValidationError('Write the number as a string, like "1250.5".')
        return super().to_internal_value(data.rstrip("0").rstrip(".") if "." in data else data)

    def to_representation(self, value: Any) -> Any:
        return super().to_representation(
            Decimal(value.numerator) / value.denominator if isinstance(value, Fraction) else value
        )


def exact(column: Mapping[str, Any], **options: Any) -> Exact:
    """A value that fits one of the models' column types."""
    return Exact(**column, **options)


class Moment(serializers.DateTimeField):
    """Taken with any offset, and given in UTC."""

    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)

    def to_internal_value(self, value: Any) -> datetime:
        try:
            moment = datetime.fromisoformat(value)
        except (TypeError, ValueError):
            moment = None
        if not (moment and moment.tzinfo):
            raise serializers.ValidationError("Write a time with its offset, like 2025-06-24T14:00:00-04:00.")
        validate_year(moment)
        return moment.astimezone(UTC)


class Day(serializers.DateField):
    default_validators = [validate_year]


@extend_schema_field({"type": "string", "pattern": "^(199[0-9]|20[0-9]{2})-(0[1-9]|1[0-2])$", "example": "2025-06"})
class Month(serializers.DateField):
    def to_internal_value(self, value: Any) -> date:
        try:
            return parse_month(str(value))
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None

    def to_representation(self, value: date) -> str:
        return f"{value:%Y-%m}"


@extend_schema_field(_ID)
class Id(serializers.IntegerField):
    def __init__(self, **options: Any) -> None:
        super().__init__(min_value=1, max_value=LARGEST_ID, **options)


@extend_schema_field(_ID)
class Reference(serializers.PrimaryKeyRelatedField[Any]):
    """A row, by its id."""

    default_error_messages = {"does_not_exist": "There is none with the id {pk_value}."}

    def __init__(self, **options: Any) -> None:
        super().__init__(pk_field=Id(), **options)


class Named(serializers.SlugRelatedField[Any]):
    """A row by its name or number, which is how other systems know it."""

    default_error_messages = {"does_not_exist": "There is none with the {slug_name} '{value}'."}

    def to_internal_value(self, data: Any) -> Any:
        return super().to_internal_value(text(100, required=True).run_validation(data))


def text(most: int, *, required: bool = False, **options: Any) -> serializers.CharField:
    return serializers.CharField(max_length=most, required=required, allow_blank=not required, **options)
