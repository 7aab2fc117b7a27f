"""Posting layouts, each with a sample of the file that it gives."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.utils import timezone
from unfold.admin import TabularInline

from billing.models import ChargeCode, PostingBatch, PostingColumn, PostingLayout, Statement, StatementLine
from billing.operations.posting import save_layout
from billing.queries.ledger import for_code
from billing.reports.postings import in_layout
from dr_programs.admin.base import OperationAdmin, acting, page_of
from dr_programs.refusals import Refusal

_SAMPLE_STATEMENTS, _RECENT_LINES = 3, 5000


class ColumnInline(TabularInline):
    model = PostingColumn

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else 6


class CodeInline(TabularInline):
    model = ChargeCode
    extra = 0


@admin.register(PostingLayout)
class PostingLayoutAdmin(OperationAdmin):
    list_display = ["name", "style"]
    inlines = [ColumnInline, CodeInline]
    change_form_outer_before_template = "console/headers.html"

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_layout(row, parts=parts, removed=removed, **acting(request))

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        if context["original"] and request.method == "GET":
            context["headers"] = [render_to_string("console/layout_sample.html", _sample(context["original"]))]
        return super().render_change_form(request, context, *args, **kwargs)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> Any:
        """Back to the layout, to see its sample."""
        return self.response_change(request, obj)

    def response_change(self, request: HttpRequest, obj: Any) -> Any:
        messages.success(request, f"{obj} is saved.")
        return redirect(page_of(obj))


def _sample(row: PostingLayout) -> dict[str, Any]:
    layout, issued = row.layout, Statement.objects.filter(status=Statement.Status.ISSUED).order_by("-number")
    context: dict[str, Any] = {"row": row, "batches": PostingBatch.objects.all()[:3]}
    if any(column.value == "charge_code" for column in layout.columns):
        recent = StatementLine.objects.order_by("-pk").values_list("code", "statement__settlement__contract__program")
        used = set(recent[:_RECENT_LINES])
        context["uncoded"] = sorted(
            {code for code, program in used if not for_code(layout.charge_codes, code, program)}
        )
    latest = Statement.objects.filter(pk__in=list(issued.values_list("pk", flat=True)[:_SAMPLE_STATEMENTS]))
    try:
        return context | {"text": in_layout(layout, latest, None, batch=1, posted_on=timezone.localdate())}
    except Refusal as refusal:
        return context | {"faults": refusal.breaches}
