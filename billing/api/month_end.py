"""Where a month stands: which readings are missing, and which contracts are still to be settled or issued."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from rest_framework import mixins, serializers

from billing.queries.meters import coverage
from billing.queries.month_end import STATES, month_contracts, month_counts, with_settlement
from billing.readers.series import Channel
from dr_programs.api.fields import Day, Id, Month, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Shape
from dr_programs.api.views import Endpoint, operation
from dr_programs.models import Contract, Meter

_VIEW = "billing.view_statement"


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
    program = Id(required=False)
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


class ContractMonth(Shape):
    contract = Id(source="pk")
    account = serializers.CharField(source="customer.account")
    state = serializers.SerializerMethodField(help_text="`unsettled`, `held`, `ready` or `issued`.")
    statements = serializers.SerializerMethodField()
    out_of_date_because = serializers.SerializerMethodField(help_text="What has changed since it was settled.")

    def get_state(self, contract: Any) -> str:
        return next((each.state for each in contract.of_month), "unsettled")

    def get_statements(self, contract: Any) -> list[int]:
        return sorted(statement.pk for each in contract.of_month for statement in each.statements.all())

    def get_out_of_date_because(self, contract: Any) -> list[str]:
        return [mark.cause for each in contract.of_month for mark in each.marks.all()]


class OfMonth(Shape):
    month = Month()
    program = Id(required=False)
    account = text(40, source="customer__account")


class MonthListing(OfMonth, Listing):
    state = serializers.ChoiceField(list(STATES.items()), required=False)

    def narrow(self, rows: Any, lookups: Data) -> QuerySet[Any]:
        month = lookups.pop("month")
        rows = month_contracts(month, lookups.pop("state", "")).select_related("customer")
        return super().narrow(with_settlement(rows, month), lookups)


class MonthCounts(Shape):
    unsettled = serializers.IntegerField()
    held = serializers.IntegerField()
    ready = serializers.IntegerField()
    issued = serializers.IntegerField()
    out_of_date = serializers.IntegerField(help_text="These are also in one of the three before.")


class MonthEnd(mixins.ListModelMixin, Endpoint):
    """Each contract that is due in a month, or was settled for it."""

    queryset = Contract.objects.all()
    serializer_class = ContractMonth
    listing = MonthListing
    permission_to_view = _VIEW

    @operation(_VIEW, method="get", detail=False, takes=OfMonth, gives=MonthCounts)
    def counts(self, month: date, **lookups: Any) -> dict[str, int]:
        """How many contracts are in each state."""
        return month_counts(month, Q(**lookups))
