"""Billing-system figures, ledger accounts and disputes."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from billing.admin.spreadsheets import PreviewPage, SpreadsheetPage, TemplateFile
from billing.models import BillingFigures, Dispute, LedgerAccount
from billing.operations.entries import remove_figures, resolve_dispute, save_figures
from dr_programs.admin.base import Acting, OperationAdmin, ReadOnlyAdmin, acting, page_of
from dr_programs.admin.pages import OperationPage
from dr_programs.figures import dollars, kw
from dr_programs.models.fields import DOLLARS


@admin.register(BillingFigures)
class BillingFiguresAdmin(OperationAdmin):
    list_display = ["contract", "billing_month", "demand", "charges"]
    list_select_related = ["contract__customer", "contract__program"]
    search_fields = ["contract__customer__account", "contract__customer__name"]
    customer_path = "contract__customer"
    autocomplete_fields = ["contract"]

    def get_urls(self) -> Any:
        return [
            SpreadsheetPage.at("spreadsheet/", "spreadsheet"),
            TemplateFile.at("spreadsheet/template/", "spreadsheet_template"),
            PreviewPage.at("spreadsheet/<int:spreadsheet_id>/", "spreadsheet_preview"),
            *super().get_urls(),
        ]

    @admin.display(description="Month", ordering="month")
    def billing_month(self, figures: BillingFigures) -> str:
        return f"{figures.month:%Y-%m}"

    @admin.display(description="Billing demand")
    def demand(self, figures: BillingFigures) -> str | None:
        return None if figures.billing_demand_kw is None else kw(figures.billing_demand_kw)

    @admin.display(description="Other charges")
    def charges(self, figures: BillingFigures) -> str | None:
        return None if figures.other_charges is None else dollars(figures.other_charges)

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_figures(row, **acting(request))

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        remove_figures(obj, **acting(request))


@admin.register(LedgerAccount)
class LedgerAccountAdmin(OperationAdmin):
    list_display = ["code", "program", "account"]


class DisputeForm(forms.Form):
    decision = forms.ChoiceField(
        choices=[("uphold", "Uphold it, and waive the penalty"), ("reject", "Reject it")], widget=forms.RadioSelect
    )
    amount = forms.DecimalField(
        required=False, label="Amount to waive ($)", help_text="Empty for all of it.", **DOLLARS
    )
    answer = forms.CharField(max_length=400, label="Answer to the customer")


class DisputePage(OperationPage):
    permission = "billing.view_dispute"
    permission_to_act = "billing.change_dispute"
    title = "Dispute"
    button = "Resolve it"
    form_class = DisputeForm
    template_name = "console/dispute.html"

    @cached_property
    def dispute(self) -> Dispute:
        return get_object_or_404(Dispute, pk=self.kwargs["dispute_id"])

    def back(self) -> str:
        return page_of(self.dispute.line.statement)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        uphold = data["decision"] == "uphold"
        resolve_dispute(self.dispute, uphold=uphold, amount=data["amount"], answer=data["answer"], **actor)
        return "Upheld. Settle the month again to post the waiver." if uphold else "Rejected."


@admin.register(Dispute)
class DisputeAdmin(ReadOnlyAdmin):
    list_display = ["__str__", "amount", "by", "status"]
    list_filter = ["status"]
    list_select_related = ["line__statement"]

    def get_urls(self) -> Any:
        return [DisputePage.at("<int:dispute_id>/change/", "dispute"), *super().get_urls()]

    def amount(self, dispute: Dispute) -> str:
        return dollars(dispute.line.amount)
