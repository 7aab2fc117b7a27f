"""Billing-system figures, manual lines, disputes and ledger accounts."""

from typing import Any

from rest_framework import serializers

from billing.models import BillingFigures, Dispute, LedgerAccount, ManualLine
from billing.operations.entries import (
    add_manual_line,
    remove_figures,
    resolve_dispute,
    save_figures,
    withdraw_manual_line,
)
from dr_programs.api.fields import Id, Month, Reference, exact, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Reason, Row, Shape
from dr_programs.api.views import Records, Resource, operation
from dr_programs.models import Contract
from dr_programs.models.fields import DOLLARS, SIGNED_DOLLARS

_ENTER = "billing.add_manualline"


class ByMonth(Listing):
    contract = Id(required=False)
    month = Month(required=False)


class FiguresSerializer(Row):
    class Meta:
        model = BillingFigures
        fields = "__all__"


class Figures(Records):
    """What the billing system knows of a contract's month, and Firmload cannot work out."""

    queryset = BillingFigures.objects.all()
    serializer_class = FiguresSerializer
    listing = ByMonth

    def save(self, row: BillingFigures) -> None:
        save_figures(row, **self.acting)

    def remove(self, row: BillingFigures) -> None:
        remove_figures(row, **self.acting)


class ManualLineSerializer(Row):
    class Meta:
        model = ManualLine
        fields = "__all__"


class NewManualLine(Reason):
    contract = Reference(queryset=Contract.objects.all())
    month = Month()
    title = text(100, required=True)
    amount = exact(SIGNED_DOLLARS, help_text="A charge is positive, a credit negative.")


class ManualLines(Resource):
    """Dollars that no mechanism gives, and waivers. They reach a statement when their month is next settled."""

    queryset = ManualLine.objects.all()
    serializer_class = ManualLineSerializer
    listing = ByMonth
    permission_to_view = "billing.view_statement"

    @operation(_ENTER, takes=NewManualLine, gives=ManualLineSerializer, status=201)
    def create(self, contract: Contract, **line: Any) -> ManualLine:
        """The customer sees the title and the reason."""
        return add_manual_line(contract, **line, **self.acting)

    @operation(_ENTER, takes=Reason)
    def withdraw(self, line: ManualLine, reason: str) -> Any:
        """If the line was issued, settling again posts the difference."""
        withdraw_manual_line(line, reason=reason, **self.acting)
        return self.get_object()


class DisputeSerializer(Row):
    statement = Id(source="line.statement_id")

    class Meta:
        model = Dispute
        fields = "__all__"


class DisputeListing(Listing):
    status = serializers.ChoiceField(Dispute.Status.choices, required=False)
    statement = Id(required=False, source="line__statement")


class Resolution(Shape):
    uphold = serializers.BooleanField()
    amount = exact(DOLLARS, required=False, help_text="To waive, if upheld. All of it, if left out.")
    answer = text(400, required=True)


class Disputes(Resource):
    """Customers' disputes of penalties."""

    queryset = Dispute.objects.select_related("line")
    serializer_class = DisputeSerializer
    listing = DisputeListing
    for_customers = ["list", "retrieve"]

    @operation("billing.change_dispute", takes=Resolution)
    def resolve(self, dispute: Dispute, **resolution: Any) -> Any:
        """Upholding it waives the penalty, in whole or up to the amount."""
        resolve_dispute(dispute, **resolution, **self.acting)
        return self.get_object()


class LedgerAccountSerializer(Row):
    class Meta:
        model = LedgerAccount
        fields = "__all__"


class LedgerAccounts(Records):
    """The account of the general ledger that exports give for a line's code."""

    queryset = LedgerAccount.objects.all()
    serializer_class = LedgerAccountSerializer
