from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html

from billing.admin import baselines, month_end, reports, runs, statement_pages, what_if
from billing.models import OutOfDate, Statement
from dr_programs.admin.base import ReadOnlyAdmin
from dr_programs.figures import dollars


@admin.register(Statement)
class StatementAdmin(ReadOnlyAdmin):
    list_display = ["statement", "customer", "program_name", "period", "state", "amount"]
    list_filter = ["status"]
    search_fields = ["account", "customer_name", "number"]
    customer_path = "settlement__contract__customer"
    list_links = [("Month end", "admin:month_end", "billing.view_statement")]

    def get_urls(self) -> Any:
        one, line = "<int:statement_id>", "<int:statement_id>/lines/<int:line_id>"
        return [
            month_end.MonthEndPage.at("month-end/", "month_end"),
            month_end.ExportFile.at("export/", "export"),
            runs.SettlePage.at("settle/", "settle"),
            runs.SettleOutOfDatePage.at("settle/out-of-date/", "settle_out_of_date"),
            runs.IssuePage.at("issue/", "issue"),
            runs.RunPage.at("runs/<int:run_id>/", "run"),
            reports.ReportPage.at("reports/", "reports"),
            what_if.WhatIfPage.at("what-if/", "what_if_prospect"),
            what_if.WhatIfPage.at("what-if/<int:contract_id>/", "what_if"),
            baselines.BaselinesPage.at("baselines/<int:contract_id>/", "baselines"),
            statement_pages.StatementPage.at(f"{one}/change/", "statement"),
            statement_pages.StatementFile.at(f"{one}/export/<slug:format>/", "statement_file"),
            statement_pages.SettleAgainPage.at(f"{one}/settle/", "settle_again"),
            statement_pages.IssueOnePage.at(f"{one}/issue/", "issue_one"),
            statement_pages.ApproveEstimatePage.at(f"{one}/estimate/", "approve_estimate"),
            statement_pages.ManualLinePage.at(f"{one}/manual/", "manual_line"),
            statement_pages.WithdrawLinePage.at(f"{one}/manual/<int:item_id>/withdraw/", "withdraw_line"),
            statement_pages.WaivePage.at(f"{line}/waive/", "waive"),
            statement_pages.HalfHoursPage.at(f"{line}/half-hours/", "half_hours"),
            *super().get_urls(),
        ]

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        """Also by a statement's number, or the account that it was settled under."""
        found, _ = super().get_search_results(request, queryset, search_term)
        if not (text := search_term.replace("\0", "").strip()):
            return found, False
        number = Q(number=int(text)) if text.isdecimal() and len(text) < 18 else Q()
        own = Statement.objects.filter(Q(account=text) | number)
        # A union, as an `OR` across the join could use no index.
        return queryset.filter(pk__in=found.order_by().values("pk").union(own.order_by().values("pk"))), False

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        return lookup == "settlement__contract" or bool(super().lookup_allowed(lookup, value, request))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Statement]:
        marks = OutOfDate.objects.filter(settlement=OuterRef("settlement"))
        return Statement.objects.defer("inputs").annotate(is_out_of_date=Exists(marks))

    def statement(self, statement: Statement) -> str:
        return statement.title

    def customer(self, statement: Statement) -> str:
        return f"{statement.customer_name} ({statement.account})"

    @admin.display(description="Month", ordering="month")
    def period(self, statement: Statement) -> str:
        return f"{statement.month:%Y-%m}"

    @admin.display(description="Status")
    def state(self, statement: Any) -> str:
        badge = format_html('<span class="fl-badge fl-{0}">{0}</span>', statement.status)
        if not statement.is_issued and statement.attention >= Statement.Attention.REVIEW:
            badge = format_html('{} <span class="fl-badge fl-warn">read before issuing</span>', badge)
        return (
            format_html('{} <span class="fl-badge fl-warn">out of date</span>', badge)
            if statement.is_out_of_date
            else badge
        )

    @admin.display(description="Total")
    def amount(self, statement: Statement) -> str | None:
        return None if statement.total is None else dollars(statement.total)
