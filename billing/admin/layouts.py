"""Posting layouts, each with a sample of the file that it gives."""

from typing import Any

from django import forms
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

    def formfield_for_choice_field(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        """With an empty choice, so that a row that is left alone adds no column."""
        choices = db_field.get_choices(include_blank=not db_field.has_default())
        return super().formfield_for_choice_field(db_field, request, choices=choices, **kwargs)


class CodeForm(forms.ModelForm):  # type: ignore[type-arg]
    def has_changed(self) -> bool:
        return super().has_changed() and bool(self.instance.pk or self["charge_code"].data)


class CodeInline(TabularInline):
    """It has a row ready for each line that lacks a code. One that is left without a code adds nothing."""

    model = ChargeCode
    form = CodeForm

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return len(_uncoded(obj))


@admin.register(PostingLayout)
class PostingLayoutAdmin(OperationAdmin):
    list_display = ["name", "style"]
    inlines = [ColumnInline, CodeInline]
    change_form_outer_before_template = "console/headers.html"

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_layout(row, parts=parts, removed=removed, **acting(request))

    def get_formset_kwargs(self, request: HttpRequest, obj: Any, inline: Any, prefix: str) -> dict[str, Any]:
        kwargs: dict[str, Any] = super().get_formset_kwargs(request, obj, inline, prefix)
        is_codes = inline.model is ChargeCode and request.method == "GET"
        return kwargs | ({"initial": [{"code": code} for code in _uncoded(obj)]} if is_codes else {})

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


def _recent_codes() -> set[tuple[str, int]]:
    """Each with its program."""
    lines = StatementLine.objects.order_by("-pk").values_list("code", "statement__settlement__contract__program")
    return set(lines[:_RECENT_LINES])


def _uncoded(row: PostingLayout | None) -> list[str]:
    if not (row and row.pk and row.columns.filter(value="charge_code").exists()):
        return []
    known = row.layout.charge_codes
    return sorted({code for code, program in _recent_codes() if not for_code(known, code, program)})


def _sample(row: PostingLayout) -> dict[str, Any]:
    layout, issued = row.layout, Statement.objects.filter(status=Statement.Status.ISSUED).order_by("-number")
    unused = set(row.codes.values_list("code", flat=True)) - {code for code, _ in _recent_codes()}
    context = {
        "row": row,
        "batches": PostingBatch.objects.all()[:3],
        "uncoded": _uncoded(row),
        "unused": sorted(unused),
    }
    latest = Statement.objects.filter(pk__in=list(issued.values_list("pk", flat=True)[:_SAMPLE_STATEMENTS]))
    try:
        return context | {"text": in_layout(layout, latest, None, batch=1, posted_on=timezone.localdate())}
    except Refusal as refusal:
        return context | {"faults": refusal.breaches}
