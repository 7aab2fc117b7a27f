"""One statement, line by line, and what can be done with it."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.admin.downloads import export_download
from billing.admin.exceptions import labelled_exceptions
from billing.admin.fixes import holds_with_fixes
from billing.models import Dispute, Statement, StatementLine
from billing.operations.entries import add_manual_line, waive, withdraw_manual_line
from billing.operations.issuing import approve_estimate, issue_statements
from billing.operations.settlement import settle_contracts
from billing.queries.decisions import waivers_of
from billing.queries.review import gross
from billing.reports.explanation import Explanation
from billing.reports.exports import EXPORTS, file_stem
from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.pages import Link, OperationPage, Page
from dr_programs.figures import dollars, listed
from dr_programs.models.fields import DOLLARS, SIGNED_DOLLARS
from dr_programs.refusals import Refusal


class AboutStatement(Page):
    permission = "billing.view_statement"

    @cached_property
    def statement(self) -> Statement:
        return get_object_or_404(
            Statement.objects.select_related("settlement__contract"), pk=self.kwargs["statement_id"]
        )

    @cached_property
    def line(self) -> StatementLine:
        return get_object_or_404(self.statement.lines, pk=self.kwargs["line_id"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(statement=self.statement, subject=self.statement, **kwargs)


class StatementPage(AboutStatement):
    template_name = "console/statement.html"

    def get_title(self) -> str:
        return f"{self.statement.title}, {self.statement.month:%B %Y}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        statement, settlement = self.statement, self.statement.settlement
        is_draft = statement.status == Statement.Status.DRAFT
        needs_approval = is_draft and statement.has_estimated_penalty and not statement.estimate_approved_by
        offered = [
            ("Approve the estimate", "approve_estimate", "billing.issue_statement", needs_approval),
            ("Approve and issue", "issue_one", "billing.issue_statement", is_draft and not needs_approval),
            ("Settle again", "settle_again", "billing.settle_statement", True),
            ("Add a manual line", "manual_line", "billing.add_manualline", True),
        ]
        actions = [
            Link(label, reverse(f"admin:{name}", args=[statement.pk]), "fl-primary" * label.startswith("Approve"))
            for label, name, permission, applies in offered
            if applies and self.can(permission)
        ]
        later = Statement.objects.filter(
            settlement__contract=settlement.contract_id, month__gt=statement.month, sequence__gt=1
        )
        shown_below = ["adjustment", "out_of_date", *(finding["code"] for finding in statement.findings)]
        return super().get_context_data(
            explanation=Explanation(statement),
            program=settlement.contract.program,
            actions=actions,
            formats=[] if statement.is_held else list(EXPORTS),
            holds=holds_with_fixes(statement),
            found=labelled_exceptions(statement, without=shown_below) if is_draft else [],
            withdrawn=set(settlement.contract.manual_lines.filter(is_withdrawn=True).values_list("pk", flat=True)),
            marks=settlement.marks.all(),
            related=[
                *settlement.statements.exclude(pk=statement.pk).order_by("sequence"),
                *later.exclude(status="issued"),
            ],
            disputes=Dispute.objects.filter(line__statement=statement),
            **kwargs,
        )


class HalfHoursPage(AboutStatement):
    template_name = "console/half_hours.html"

    def get_title(self) -> str:
        return f"{self.line.title}: its half hours"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            line=self.line, rows=Explanation(self.statement).half_hours(self.line), **kwargs
        )


class StatementFile(AboutStatement):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return export_download(
                Statement.objects.filter(pk=self.statement.pk), kwargs["format"], file_stem(self.statement)
            )
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(page_of(self.statement))


class StatementOperationPage(AboutStatement, OperationPage):
    def back(self) -> str:
        """The month's latest statement, as this one may have been replaced."""
        latest = Statement.objects.filter(settlement=self.statement.settlement_id).order_by("sequence").last()
        stays = self.request.method == "GET"
        return page_of(self.statement) if stays else page_of(latest) if latest else reverse("admin:month_end")

    def settle(self, actor: Acting) -> str:
        contract, month = self.statement.settlement.contract, self.statement.month
        states = settle_contracts(contract.program_id, [contract.pk], first=month, last=month, **actor)
        return "Settled: there is nothing new to post." if states["issued"] else "Settled."


class SettleAgainPage(StatementOperationPage):
    permission = "billing.settle_statement"
    title = button = "Settle again"
    explanation = (
        "From today's data, with the later months that rest on it. What was issued stays; a difference becomes an "
        "adjustment."
    )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return self.settle(actor)


class IssueOnePage(StatementOperationPage):
    permission = "billing.issue_statement"
    title = button = "Approve and issue"
    template_name = "console/issue.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        found = labelled_exceptions(self.statement)
        return super().get_context_data(
            gross=gross(Statement.objects.filter(pk=self.statement.pk)), found=found, **kwargs
        )

    def get_explanation(self) -> str:
        return (
            f"For {dollars(self.statement.total or 0)}. It gets the next number, the customer is told, and it can "
            "never be changed."
        )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if problems := issue_statements([self.statement.pk], **actor).problems:
            messages.error(self.request, " ".join(problems))
            return ""
        return "Issued."


class WithAReason(StatementOperationPage):
    permission = "billing.add_manualline"

    def own_fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(max_length=500)}


class ApproveEstimatePage(WithAReason):
    permission = "billing.issue_statement"
    title = button = "Approve the estimate"
    explanation = (
        "A penalty on this draft rests on estimated readings. It cannot be issued until somebody accepts that."
    )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        approve_estimate(self.statement, reason=data["reason"], **actor)
        return "Approved."


class ManualLineForm(forms.Form):
    title = forms.CharField(max_length=100, label="Description")
    amount = forms.DecimalField(
        label="Amount ($)", help_text="A charge is positive, a credit negative.", **SIGNED_DOLLARS
    )


class ManualLinePage(WithAReason):
    title = button = "Add a manual line"
    explanation = "The customer sees the description and the reason."
    form_class = ManualLineForm

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        add_manual_line(self.statement.settlement.contract, month=self.statement.month, once=True, **data, **actor)
        return self.settle(actor)


class WaiverForm(forms.Form):
    amount = forms.DecimalField(
        required=False, label="Amount to waive ($)", help_text="Empty for all of it.", **DOLLARS
    )


class WaivePage(WithAReason):
    button = "Waive it"
    form_class = WaiverForm

    def get_explanation(self) -> str:
        earlier = listed("all of it" if row.amount is None else dollars(row.amount) for row in waivers_of(self.line))
        return f"Waived already: {earlier}. " * bool(earlier) + "The customer sees the reason."

    def get_title(self) -> str:
        return f"Waive: {self.line.title}, {dollars(self.line.amount)}"

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        waive(self.line, once=True, **data, **actor)
        return self.settle(actor)


class WithdrawLinePage(WithAReason):
    title = button = "Withdraw the line"

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        lines = self.statement.settlement.contract.manual_lines.all()
        withdraw_manual_line(get_object_or_404(lines, pk=self.kwargs["item_id"]), reason=data["reason"], **actor)
        return self.settle(actor)
