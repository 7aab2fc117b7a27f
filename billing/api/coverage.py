"""Which of a month's readings are missing, spikes or estimates."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import mixins, serializers

from billing.queries.meters import coverage
from billing.readers.series import Channel
from dr_programs.api.fields import Day, Id, Month, Reference, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Shape
from dr_programs.api.views import Endpoint
from dr_programs.models import Contract, Meter, Program


class DayCoverage(Shape):
    day = Day()
    state = serializers.ChoiceField(["complete", "empty", "gaps", "spikes", "estimated"])
    half_hours = serializers.IntegerField()
    missing = serializers.IntegerField()
    spikes = serializers.IntegerField()
    estimated = serializers.IntegerField()


class MeterCoverage(Shape):
    id = Id()
    meter = serializers.CharField(help_text="Its number.")
    days = DayCoverage(many=True)


class CoverageListing(Listing):
    month = Month()
    channel = serializers.ChoiceField([Channel.KWH.value, Channel.KVARH.value], default=Channel.KWH.value)
    meter = text(100, source="number")
    program = Reference(queryset=Program.objects.all(), required=False)
    account = text(40)

    def narrow(self, rows: Any, lookups: Data) -> QuerySet[Any]:
        del lookups["month"], lookups["channel"]
        paths = {"program": "program", "account": "customer__account"}
        if of_contract := {path: lookups.pop(name) for name, path in paths.items() if name in lookups}:
            rows = rows.filter(pk__in=Contract.objects.filter(**of_contract).values("meters__meter"))
        return super().narrow(rows, lookups)


class Coverage(mixins.ListModelMixin, Endpoint):
    """For each meter and day of a month, how many half hours are missing, spikes or estimates."""

    queryset = Meter.objects.all()
    serializer_class = MeterCoverage
    listing = CoverageListing
    permission_to_view = "billing.view_import"

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        meters, asked = super().paginate_queryset(queryset) or [], self.checked(self.listing, self.query)
        found = coverage(meters, asked["channel"], asked["month"])
        return [{"id": meter.pk, "meter": meter.number, "days": days} for meter, days in found.items()]
