"""The error of a contract's baselines."""

from datetime import date

from rest_framework import serializers

from billing.queries.baselines import baseline_errors
from dr_programs.api.fields import Day, Reference
from dr_programs.api.shapes import Data, Shape
from dr_programs.api.views import Endpoint, operation
from dr_programs.models import Contract


class Trial(Shape):
    contract = Reference(queryset=Contract.objects.all())
    first = Day()
    last = Day()
    from_hour = serializers.IntegerField(min_value=0, max_value=23, default=14)
    to_hour = serializers.IntegerField(min_value=1, max_value=24, default=18)


class BaselineError(Shape):
    method = serializers.CharField()
    description = serializers.CharField()
    group = serializers.ChoiceField(["Workdays", "Weekends"])
    days = serializers.IntegerField()
    days_without_baseline = serializers.IntegerField()
    mean_kw = serializers.FloatField(allow_null=True)
    bias = serializers.FloatField(allow_null=True, help_text="Of the mean load: 0.04 is 4% too high.")
    mean_absolute_error = serializers.FloatField(allow_null=True)
    root_mean_square_error = serializers.FloatField(allow_null=True)


class BaselineErrors(Endpoint):
    pagination_class = None

    @operation("billing.view_statement", method="get", takes=Trial, gives=BaselineError, many=True)
    def list(self, contract: Contract, first: date, last: date, from_hour: int, to_hour: int) -> list[Data]:
        """How far each baseline method would have been from the load in these hours, on days with no event."""
        return [
            {"method": name, "description": method.describe(), "group": group, **vars(found)}
            for name, method, group, found in baseline_errors(contract, first, last, from_hour, to_hour)
        ]
