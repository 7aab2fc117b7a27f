"""Serializers that only check and show. Saving is for operations."""

from collections.abc import Collection, Iterator
from typing import Any, ClassVar

from django.db import models
from rest_framework import serializers
from rest_framework.validators import UniqueValidator

from dr_programs.api.fields import Day, Exact, Moment, Month, Reference, text
from dr_programs.calendars.periods import Period
from dr_programs.models.fields import validate_month

Data = dict[str, Any]


class Shape(serializers.Serializer[Any]):
    staff_only: ClassVar[Collection[str]] = ()
    """Fields that the portal does not show, and a customer's token does not get."""

    def to_internal_value(self, data: Any) -> Any:
        # A misspelt name would otherwise leave a term out, or a list unfiltered, without a word.
        faults = {}
        for name in sorted(data) if isinstance(data, dict) else ():
            if name not in self.fields:
                faults[name] = ["There is no such field."]
            elif self.fields[name].read_only:
                faults[name] = ["It can only be read."]
        if faults:
            raise serializers.ValidationError(faults)
        return super().to_internal_value(data)

    def to_representation(self, instance: Any) -> Data:
        shown = super().to_representation(instance)
        if self.staff_only and not self.context["request"].user.is_staff:
            return {name: value for name, value in shown.items() if name not in self.staff_only}
        return shown


class Row(Shape, serializers.ModelSerializer[Any]):
    """Leaves uniqueness to the operation, which checks the row as a whole."""

    serializer_related_field = Reference
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.BigAutoField: serializers.IntegerField,
        models.DateField: Day,
        models.DateTimeField: Moment,
        models.DecimalField: Exact,
    }

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        kind, options = super().build_standard_field(field_name, model_field)
        options["validators"] = [v for v in options.get("validators", ()) if not isinstance(v, UniqueValidator)]
        return Month if validate_month in model_field.validators else kind, options

    def get_unique_together_constraints(self, model: type[models.Model]) -> Iterator[Any]:
        return iter(())


class Span(Shape):
    """Its two times are checked and handed on as `period`."""

    starts_at = Moment()
    ends_at = Moment()

    def validate(self, attrs: Data) -> Data:
        if not (period := Period.between(attrs.pop("starts_at"), attrs.pop("ends_at"))):
            raise serializers.ValidationError({"ends_at": "The end must be after the start."})
        return attrs | {"period": period}


class Times(Shape):
    """A period, as it is shown."""

    starts_at = Moment(source="start")
    ends_at = Moment(source="end")


class Reason(Shape):
    reason = text(500, required=True)


class Speaker(Shape):
    who = text(100, help_text="Staff must say who gave the customer's word.")
