"""Where a month stands: which contracts are still to be settled or issued."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import mixins, serializers

from billing.api.statements import Remark
from billing.models import Statement
from billing.queries.month_end import STATES, month_contracts, month_counts, unfinished_months, with_settlement
from billing.queries.review import exceptional, exceptions_of, gross
from dr_programs.api.fields import Id, Month, Reference, exact, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Shape
from dr_programs.api.views import Endpoint, operation
from dr_programs.models import Contract, Program
from dr_programs.models.fields import SIGNED_DOLLARS

_VIEW = "billing.view_statement"
_MOST_LISTED = 500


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
    program = Reference(queryset=Program.objects.all(), required=False)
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


class Unfinished(Shape):
    months = serializers.ListField(child=Month())


class ExceptionalDraft(Shape):
    statement = Id(source="pk")
    account = serializers.CharField()
    total = exact(SIGNED_DOLLARS)
    exceptions = serializers.SerializerMethodField()

    @extend_schema_field(Remark(many=True))
    def get_exceptions(self, statement: Statement) -> Any:
        return Remark(exceptions_of(statement), many=True).data


class Review(Shape):
    drafts = serializers.IntegerField(source="gross.drafts")
    charges = exact(SIGNED_DOLLARS, source="gross.charges")
    penalties = exact(SIGNED_DOLLARS, source="gross.penalties", help_text="These are among the charges.")
    credits = exact(SIGNED_DOLLARS, source="gross.credits")
    net = exact(SIGNED_DOLLARS, source="gross.net")
    with_exceptions = serializers.IntegerField()
    first_exceptions = ExceptionalDraft(many=True, help_text=f"At most {_MOST_LISTED}, the gravest first.")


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

    @operation(_VIEW, method="get", detail=False, takes=OfMonth, gives=Review)
    def review(self, month: date, **lookups: Any) -> Data:
        """What issuing the month would charge and credit, and the drafts to read first."""
        statements = Statement.objects.filter(month=month, settlement__contract__in=Contract.objects.filter(**lookups))
        found = exceptional(statements)
        return {"gross": gross(statements), "with_exceptions": found.count(), "first_exceptions": found[:_MOST_LISTED]}

    @operation(_VIEW, method="get", detail=False, gives=Unfinished)
    def unfinished(self) -> Data:
        """The months with a statement that is held, not yet issued or out of date, oldest first."""
        return {"months": unfinished_months()}
