"""A what-if, which stores nothing."""

from decimal import Decimal
from typing import Any

from django.http import HttpResponse
from rest_framework import serializers

from billing.admin.downloads import csv_download
from billing.reports.what_if import file_stem, heading, hold_lines, what_if_table
from billing.what_if.answer import answer
from billing.what_if.comparison import Column
from billing.what_if.comparison import Row as Amounts
from billing.what_if.question import OPTION_NAMES, Question
from dr_programs.api.contract_parts import TERMS
from dr_programs.api.fields import Exact, Id, Month, Named, Reference, exact, text
from dr_programs.api.programs import TariffName
from dr_programs.api.shapes import Data, Row, Shape
from dr_programs.api.views import FILE, Endpoint, operation
from dr_programs.models import Contract, ContractMeter, ContractTerms, EventOption, Meter, Program
from dr_programs.models.fields import RATE

_VIEW = "billing.view_statement"
_CONTRACTS = Contract.objects.prefetch_related("terms", "cycle__dates", "program__versions")


class OtherTerms(Row):
    class Meta:
        model = ContractTerms
        fields = TERMS
        extra_kwargs = {name: {"required": False} for name in TERMS}


class OtherOption(Row):
    class Meta:
        model = EventOption
        fields = list(OPTION_NAMES)
        extra_kwargs = {name: {"required": False} for name in OPTION_NAMES}


class ProspectMeter(Row):
    meter = Named("number", queryset=Meter.objects.all(), help_text="Its number.")

    class Meta:
        model = ContractMeter
        fields = ["meter", "multiplier"]


class WhatIfQuestion(Shape):
    contract = Reference(queryset=_CONTRACTS, required=False)
    meters = ProspectMeter(many=True, required=False, help_text="A prospect's, in place of a contract.")
    month = Month(source="first")
    through = Month(source="last")
    program = Reference(
        queryset=Program.objects.prefetch_related("versions"),
        required=False,
        help_text="Whose events and prices apply. The contract's, if left out.",
    )
    tariff = TariffName(source="source", required=False, help_text="The program's own, if left out.")
    overrides = text(10_000, help_text="A line for each parameter: name = value")
    terms = OtherTerms(required=False, help_text="Only those that differ from the contract's.")
    option = OtherOption(required=False, help_text="For the kinds of event that need one.")
    replacement_price = exact(RATE, required=False, help_text="$/kWh, where none was offered or quoted.")
    accepts_offers = serializers.BooleanField(default=False)
    only_allowed = serializers.BooleanField(default=False, help_text="Leave out events that the tariff would refuse.")

    def validate(self, attrs: Data) -> Data:
        meters = {each["meter"]: each.get("multiplier", Decimal(1)) for each in attrs.pop("meters", ())}
        if bool(meters) == ("contract" in attrs):
            raise serializers.ValidationError({"contract": "Give a contract, or else a prospect's meters."})
        if not (program := attrs.pop("program", None) or (None if meters else attrs["contract"].program)):
            raise serializers.ValidationError({"program": "A prospect needs a program, for its events."})
        for part in ("terms", "option"):
            attrs[part] = {name: value for name, value in attrs.get(part, {}).items() if value not in (None, "")}
        return {"question": Question(program=program, meters=meters, **attrs)}


class Columns(Shape):
    """Dollars. Null where a month is held."""

    label: Any = serializers.CharField()
    code = serializers.CharField(help_text="A line's; otherwise empty.")
    actual = Exact(decimal_places=2, allow_null=True, help_text=Column.ACTUAL)
    metered = Exact(decimal_places=2, allow_null=True, help_text=Column.METERED)
    difference = Exact(decimal_places=2, allow_null=True, help_text="Negative where the customer would gain.")
    complied = Exact(decimal_places=2, allow_null=True, help_text=Column.COMPLIED)
    ignored = Exact(decimal_places=2, allow_null=True, help_text=Column.IGNORED)


class Subtotal(Columns):
    parts = Columns(many=True)


class RecastEvent(Shape):
    event = Id(source="event.pk")
    remarks = serializers.ListField(child=serializers.CharField(), help_text="Empty if it was counted as called.")


class WhatIfAnswer(Shape):
    heading = serializers.CharField()
    net = Columns()
    by_line = Subtotal(many=True)
    by_month = Subtotal(many=True)
    holds = serializers.ListField(child=serializers.CharField())
    warnings = serializers.ListField(child=serializers.CharField())
    assumptions = serializers.ListField(child=serializers.CharField())
    events = RecastEvent(many=True)


def _columns(row: Amounts, parts: list[Amounts] | None = None) -> Data:
    amounts = {column.name.lower(): amount for column, amount in row.amounts.items()}
    return {**vars(row), **amounts, "difference": row.difference, "parts": [_columns(each) for each in parts or ()]}


class WhatIf(Endpoint):
    @operation(_VIEW, takes=WhatIfQuestion, gives=WhatIfAnswer)
    def create(self, question: Question) -> Data:
        """Settles past months again under another tariff or other terms, and compares the money."""
        result = answer(question)
        comparison = result.comparison
        return {
            **vars(result),
            "heading": heading(result),
            "net": _columns(comparison.net),
            "by_line": [_columns(*row) for row in comparison.by_line()],
            "by_month": [_columns(*row) for row in comparison.by_month()],
            "holds": hold_lines(comparison),
        }

    @operation(_VIEW, detail=False, takes=WhatIfQuestion, gives=FILE)
    def file(self, question: Question) -> HttpResponse:
        """The same as CSV, with a row for each month, column and line."""
        return csv_download(what_if_table(answer(question).comparison), file_stem(question))
