"""Settling and issuing for many contracts, which workers do."""

from datetime import date
from typing import Any

from rest_framework import serializers

from billing.models import Run, Statement
from billing.operations.runs import start_issuing, start_refreshing, start_settling
from billing.queries.review import ordinary
from billing.queries.runs import Progress, progress
from dr_programs.api.fields import LARGEST_ID, Id, Month, Reference
from dr_programs.api.shapes import Row, Shape
from dr_programs.api.views import Resource, operation
from dr_programs.models import Contract, Program
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.refusals import Refusal

_SETTLE = "billing.settle_statement"


class Choice(Shape):
    """Some months, of every contract unless it is narrowed."""

    month = Month()
    through = Month(required=False, help_text="The last month of several.")
    program = Reference(queryset=Program.objects.all(), required=False)
    account = serializers.CharField(max_length=40, required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        first = attrs.pop("month")
        if (last := attrs.pop("through", first)) < first:
            raise serializers.ValidationError({"through": "The last month is before the first."})
        contracts = Contract.objects.all()
        if program := attrs.pop("program", None):
            contracts = contracts.filter(program=program)
        if (account := attrs.pop("account", "")) and not (
            contracts := contracts.filter(customer__account=account)
        ).exists():
            raise Refusal(f"No contract has the account '{account}'.")
        return attrs | {"contracts": contracts, "first": first, "last": last}


class Approval(Choice):
    newest = Id(required=False, help_text="The highest id that was reviewed. A draft made since is not approved.")
    skip_exceptions = serializers.BooleanField(default=False, help_text="Leave the drafts that have exceptions.")


class ProgressSerializer(Shape):
    is_finished = serializers.BooleanField()
    done = serializers.IntegerField()
    size = serializers.IntegerField()
    counts = serializers.DictField(child=serializers.IntegerField())
    problems = serializers.ListField(child=serializers.CharField())

    def get_attribute(self, instance: Run) -> Progress:
        return progress(instance)


class RunSummary(Row):
    first_month = Month()
    last_month = Month()

    class Meta:
        model = Run
        fields = "__all__"


class RunSerializer(RunSummary):
    progress = ProgressSerializer()


class Runs(Resource):
    """Settling or issuing for many contracts. Read a run until its progress says that it is finished."""

    queryset = Run.objects.all()
    permission_to_view = "billing.view_statement"

    def get_serializer_class(self) -> type[RunSummary]:
        return RunSummary if self.action == "list" else RunSerializer

    @operation(_SETTLE, detail=False, takes=Choice, gives=RunSerializer, status=202)
    def settle(self, contracts: ContractQuerySet, first: date, last: date) -> Run:
        """Makes drafts. It can be repeated; an issued month gets an adjustment only if it has changed."""
        return start_settling(contracts, first=first, last=last, **self.acting)

    @operation(_SETTLE, detail=False, gives=RunSerializer, status=202)
    def refresh(self) -> Run:
        """Settles again every month that is out of date."""
        return start_refreshing(**self.acting)

    @operation("billing.issue_statement", detail=False, takes=Approval, gives=RunSerializer, status=202)
    def issue(
        self,
        contracts: ContractQuerySet,
        first: date,
        last: date,
        newest: int = LARGEST_ID,
        skip_exceptions: bool = False,
    ) -> Run:
        """Approves and issues the drafts. Each gets the next number, and can never be changed."""
        drafts = Statement.objects.filter(settlement__contract__in=contracts, month__range=(first, last))
        drafts = ordinary(drafts) if skip_exceptions else drafts
        return start_issuing(drafts.filter(pk__lte=newest), **self.acting)
