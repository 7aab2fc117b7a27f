"""Month end: what is ready, held or issued, and its export."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest
from django.shortcuts import redirect

from billing.admin.downloads import export_download
from billing.admin.exceptions import exceptions_context
from billing.admin.fixes import holds_with_fixes
from billing.admin.months import AboutMonth
from billing.models import OutOfDate, Run, Statement
from billing.queries.month_end import STATES, month_contracts, month_counts, unfinished_months, with_settlement
from billing.reports.exports import EXPORTS
from dr_programs.models import Contract
from dr_programs.refusals import Refusal


class MonthEndPage(AboutMonth):
    permission = "billing.view_statement"
    template_name = "console/month_end.html"

    def get_title(self) -> str:
        return f"Month end: {self.month:%B %Y}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        month, state = self.month, self.request.GET.get("state", "")
        contracts = self.narrowed(month_contracts(month, state)).select_related("customer", "program").order_by("id")
        page = Paginator(with_settlement(contracts, month), 50)
        counts = month_counts(month, self.among)
        page.count = counts.get(state, sum(counts.values()) - counts["out_of_date"])
        shown = page.get_page(self.request.GET.get("page"))
        # An adjustment belongs to an earlier month, and would be missed by somebody who is closing this one.
        unissued = Statement.objects.filter(month__lte=month)
        unissued = (
            unissued.filter(settlement__contract__in=self.narrowed(Contract.objects.all())) if self.among else unissued
        )
        return super().get_context_data(
            month=month,
            state=state,
            counts=[(name, STATES[name], number) for name, number in counts.items()],
            page=shown,
            rows=[_row(contract) for contract in shown],
            exceptions=exceptions_context(self.request, unissued) if not state else None,
            formats=list(EXPORTS),
            other_months=[each for each in unfinished_months() if each != month],
            has_out_of_date=OutOfDate.objects.exists(),
            running=Run.objects.filter(parts__due_at__isnull=False).distinct()[:5],
            **kwargs,
        )


def _row(contract: Any) -> dict[str, Any]:
    settlement = contract.of_month[0] if contract.of_month else None
    statements = sorted(settlement.statements.all(), key=lambda each: each.sequence) if settlement else []
    holds = [hold for statement in statements for hold in holds_with_fixes(statement)]
    needs_review = any(not each.is_issued and each.attention >= Statement.Attention.REVIEW for each in statements)
    return {
        "needs_review": needs_review,
        "contract": contract,
        "settlement": settlement,
        "statements": statements,
        "holds": holds,
    }


class ExportFile(AboutMonth):
    permission = "billing.view_statement"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return export_download(self.statements, request.GET.get("format", "csv"), f"statements-{self.month:%Y-%m}")
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(self.back())
