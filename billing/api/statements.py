"""Statements, their lines, and their exports."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Exists, F, OuterRef
from django.http import FileResponse
from rest_framework import exceptions, mixins, serializers

from billing.admin.downloads import export_download
from billing.api.entries import DisputeSerializer, ManualLineSerializer
from billing.api.runs import Choice
from billing.charges.load import periods_of
from billing.models import Dispute, ManualLine, OutOfDate, Statement, StatementLine
from billing.operations.entries import open_dispute, waive
from billing.operations.issuing import approve_estimate, issue_statements
from billing.reports.explanation import Explanation
from billing.reports.exports import EXPORTS, file_stem
from dr_programs.api.fields import Exact, Id, Moment, Month, exact, text
from dr_programs.api.paging import CustomerSearch, Listing
from dr_programs.api.shapes import Data, Reason, Row, Shape
from dr_programs.api.views import FILE, Endpoint, Resource, operation
from dr_programs.calendars.periods import HALF_HOUR, merged
from dr_programs.models.contracts import ContractQuerySet
from dr_programs.models.fields import DOLLARS
from dr_programs.refusals import INVALID, Breach, Refusal

_VIEW, _ISSUE = "billing.view_statement", "billing.issue_statement"


class Remark(Shape):
    code = serializers.CharField()
    message = serializers.CharField()


class LineSerializer(Row):
    manual_line = Id(source="item_id", allow_null=True)
    is_penalty = serializers.BooleanField(help_text="Only a penalty can be disputed.")
    workings = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()), help_text="Rows of cells, headings first."
    )

    class Meta:
        model = StatementLine
        exclude = ["item_id", "half_hours", "ledger_account"]


class StatementSummary(Row):
    staff_only = ["holds", "is_out_of_date", "estimate_approved_by", "settled_at", "settled_by", "issued_by", "batch"]

    contract = Id()
    month = Month()
    causes = serializers.ListField(child=serializers.CharField(), help_text="Why an adjustment was made.")
    holds = Remark(many=True)
    findings = Remark(many=True)
    is_out_of_date = serializers.BooleanField(help_text="Something behind its month has changed since it was settled.")
    batch = Id(allow_null=True, help_text="The posting batch that it is in.")

    class Meta:
        model = Statement
        exclude = ["settlement", "address", "outcomes", "inputs", "edition", "digest", "attention", "oddities"]


class StatementSerializer(StatementSummary):
    lines = LineSerializer(many=True)


class StatementListing(Listing):
    q = CustomerSearch("settlement__contract__customer__in")
    month = Month(required=False)
    status = serializers.ChoiceField(Statement.Status.choices, required=False)
    contract = Id(required=False)
    program = Id(required=False, source="settlement__contract__program")
    account = text(40)
    number = Id(required=False)


class Download(Shape):
    format = serializers.ChoiceField(list(EXPORTS), default="pdf", help_text="A customer can have only the PDF.")


class Export(Choice):
    format = serializers.ChoiceField(list(EXPORTS), default="csv")


class Statements(Resource):
    """A period's statement, or an adjustment to it. A customer gets those that are issued."""

    queryset = Statement.objects.defer("inputs", "outcomes").annotate(
        contract=F("settlement__contract"),
        batch=F("posting__batch"),
        is_out_of_date=Exists(OutOfDate.objects.filter(settlement=OuterRef("settlement"))),
    )
    listing = StatementListing
    for_customers = ["list", "retrieve"]

    def get_serializer_class(self) -> type[StatementSummary]:
        return StatementSummary if self.action == "list" else StatementSerializer

    @operation(_ISSUE)
    def issue(self, statement: Statement) -> Any:
        """Approves and issues this draft, unless it has changed when it is worked out again."""
        if problems := issue_statements([statement.pk], **self.acting).problems:
            raise Refusal(Breach(INVALID, problem) for problem in problems)
        return self.get_object()

    @operation(_ISSUE, takes=Reason)
    def approve_estimate(self, statement: Statement, reason: str) -> Any:
        """Accepts that a penalty on this draft rests on estimated readings."""
        approve_estimate(statement, reason=reason, **self.acting)
        return self.get_object()

    @operation(_VIEW, customers=True, method="get", takes=Download, gives=FILE)
    def file(self, statement: Statement, format: str) -> FileResponse:
        """This statement as a file."""
        if self.is_customer and format != "pdf":
            raise exceptions.PermissionDenied("A customer can download only the PDF.")
        return export_download(Statement.objects.filter(pk=statement.pk), format, file_stem(statement))

    @operation(_VIEW, method="get", detail=False, takes=Export, gives=FILE)
    def export(self, contracts: ContractQuerySet, first: date, last: date, format: str) -> FileResponse:
        """Some months' statements in one file; in a ZIP where the format has a file for each."""
        chosen = Statement.objects.filter(settlement__contract__in=contracts, month__range=(first, last))
        return export_download(chosen, format, f"statements-{first:%Y-%m}" + f"-to-{last:%Y-%m}" * (last != first))


class HalfHour(Shape):
    starts_at = Moment()
    kw = Exact(decimal_places=3, allow_null=True, help_text="Null if there is no reading.")
    is_estimated = serializers.BooleanField()


class Waiver(Reason):
    amount = exact(DOLLARS, required=False, help_text="All of it, if left out.")


class Grounds(Shape):
    grounds = text(2000, required=True)


class Lines(mixins.RetrieveModelMixin, Endpoint):
    """One line of a statement, with its formula and clause."""

    queryset = StatementLine.objects.all()
    serializer_class = LineSerializer
    permission_to_view = _VIEW
    for_customers = ["retrieve"]

    @operation(_VIEW, customers=True, method="get", gives=HalfHour, many=True)
    def half_hours(self, line: StatementLine) -> list[Data]:
        """The load behind the line, as it was known when the statement was settled."""
        starts = [start for period in merged(periods_of(line.half_hours)) for start in period.whole(HALF_HOUR)]
        loads = Explanation(line.statement).half_hours(line)
        return [
            {"starts_at": start, "kw": kw, "is_estimated": is_estimated}
            for start, (_, kw, _, is_estimated) in zip(starts, loads, strict=True)
        ]

    @operation("billing.add_manualline", takes=Waiver, gives=ManualLineSerializer, status=201)
    def waive(self, line: StatementLine, reason: str, amount: Decimal | None = None) -> ManualLine:
        """The waiver reaches a statement when the month is next settled. The customer sees the reason."""
        return waive(line, amount=amount, reason=reason, **self.acting)

    @operation(customers=True, takes=Grounds, gives=DisputeSerializer, status=201)
    def dispute(self, line: StatementLine, grounds: str) -> Dispute:
        """Disputes a penalty on an issued statement."""
        return open_dispute(line, grounds=grounds, **self.acting)
