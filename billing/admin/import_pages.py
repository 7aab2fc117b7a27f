"""Importing a file: upload it, read the preview, put the mapping right, confirm."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import FileResponse, Http404, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import mark_safe

from billing.admin.import_forms import MappingForm, UploadForm, read_options
from billing.curves import Curve
from billing.models import Import, ImportedSeries
from billing.operations.imports import CORRECTS_READINGS
from billing.operations.imports import reverse as reverse_import
from billing.operations.uploads import discard_upload, remap, request_confirmation, step_if_small, upload
from billing.queries.changes import inspect_series
from billing.queries.imports import (
    PRICE_CHANNELS,
    is_overtaken,
    months_to_settle,
    reversal_of,
    summary,
    unmatched_names,
)
from billing.readers.series import ReadOptions
from billing.readings import Readings
from billing.reports.charts import chart
from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.calendars.local import Calendar
from dr_programs.figures import count, listed
from dr_programs.models import Meter

Status = Import.Status

_EXAMPLES = 10


def _meter_list() -> dict[str, Any]:
    return {"meters": Meter.objects.all()[:500]}


class UploadPage(OperationPage):
    permission = "billing.add_import"
    title = "Import a file"
    button = "Upload and preview"
    explanation = "Nothing counts until you have seen the preview and confirmed it."
    form_class = UploadForm
    template_name = "console/import_form.html"
    record: Import | None = None

    def get_initial(self) -> dict[str, Any]:
        return {"meter": self.request.GET.get("meter")}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**_meter_list(), **kwargs)

    def back(self) -> str:
        return page_of(self.record) if self.record else reverse("admin:billing_import_changelist")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.record = upload(
            data["file"], options=read_options(data), meter=data["meter"], mapping=data["mapping"], **actor
        )
        step_if_small(self.record, timezone.now)
        return ""


class AboutImport(Page):
    permission = "billing.view_import"

    @cached_property
    def record(self) -> Import:
        return get_object_or_404(Import, pk=self.kwargs["import_id"])

    def back(self) -> str:
        return page_of(self.record)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(record=self.record, subject=self.record, **kwargs)


class ImportPage(AboutImport, OperationPage):
    permission_to_act = "billing.add_import"
    template_name = "console/import.html"
    button = "Confirm the import"

    def get_title(self) -> str:
        return self.record.name

    def own_fields(self) -> dict[str, forms.Field]:
        fields: dict[str, forms.Field] = {}
        if names := list(filter(None, unmatched_names(self.record))):
            fields["create_meters"] = forms.BooleanField(
                label=f"Add {count(len(names), 'new meter')}: {listed(names)}",
                help_text="Or correct the mapping, to send them to meters that exist or leave them out.",
            )
        if months := self.record.billed_months:
            fields["reason"] = forms.CharField(
                max_length=500,
                label=f"Reason for changing values that were billed in {listed(months, at_most=4)}",
                help_text="Customers see it on any adjustment.",
            )
        if any(self.record.options.values()) or self.record.meters:
            fields["save_as"] = forms.CharField(
                required=False,
                max_length=100,
                label="Save this mapping as",
                help_text="Optional: it is used for the next file with these headings.",
            )
        return fields

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if (record := self.record).status == Status.PREVIEW and record.file and is_overtaken(record):
            remap(record, options=ReadOptions(**record.options), meters=record.meters, at=actor["at"])
            step_if_small(record, timezone.now)
            messages.warning(
                self.request, "Not imported yet: these values have changed since the preview. Check it again."
            )
            return ""
        choices: dict[str, Any] = {"create_meters": False} | data
        request_confirmation(self.record, may_correct=self.can(CORRECTS_READINGS), **choices, **actor)
        step_if_small(self.record, timezone.now)
        return ""

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        record = self.record
        if record.due_at or record.status == Status.READING:
            return super().get_context_data(**kwargs)
        lacks_meter = record.status == Status.PREVIEW and "" in unmatched_names(record)
        if (record.status == Status.REFUSED or lacks_meter) and record.file and self.can(self.permission_to_act):
            kwargs |= {"mapping_form": MappingForm(record), **_meter_list()}
        if record.status == Status.REFUSED:
            return super().get_context_data(**kwargs)
        page = Paginator(record.series.select_related("meter"), 25).get_page(self.request.GET.get("page"))
        drawn = next((row for row in page if str(row.pk) == self.request.GET.get("series")), page[0] if page else None)
        return super().get_context_data(
            page=page,
            tally=record.tally or summary(record),
            drawn=drawn,
            **(_details(drawn) if drawn else {}),
            lacks_meter=lacks_meter,
            needs_analyst=record.billed_months and not self.can(CORRECTS_READINGS),
            reversal=reversal_of(record),
            has_news=record.series.exclude(new=0, corrected=0).exists(),
            price_channels=PRICE_CHANNELS,
            to_settle=months_to_settle(record) if record.status == Status.IMPORTED else None,
            **kwargs,
        )


def _details(row: ImportedSeries) -> dict[str, Any]:
    readings, calendar = Readings(row.period), Calendar(timezone.get_default_timezone())
    found = inspect_series(row, _EXAMPLES)
    readings.lay(found.layer)
    # A curve turns energy into power; prices must be averaged instead.
    is_price = row.channel in PRICE_CHANNELS
    curve = Curve.of([(row.minutes / 60 if is_price else 1, readings.half_hours())], row.period)
    return {
        "chart": mark_safe(chart(curve, calendar, unit=row.unit if is_price else row.unit.removesuffix("h"))),
        "gaps": [calendar.period_text(gap) for gap in found.gaps[:_EXAMPLES]],
        "more_gaps": max(0, len(found.gaps) - _EXAMPLES),
        "replacements": found.replacements,
    }


class MappingPage(AboutImport, OperationPage):
    permission = "billing.add_import"
    title = "Correct the mapping"
    button = "Read it again"
    template_name = "console/import_mapping.html"

    def get_form(self, form_class: Any = None) -> MappingForm:
        return MappingForm(self.record, **self.get_form_kwargs())

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**_meter_list(), **kwargs)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        options, meters = MappingForm(self.record).choices(data)
        remap(self.record, options=options, meters=meters, at=actor["at"])
        step_if_small(self.record, timezone.now)
        return ""


class SourceFile(AboutImport):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return FileResponse(self.record.file.open(), as_attachment=True, filename=self.record.name)
        except (OSError, ValueError):
            raise Http404("This import has no file.") from None


class DiscardPage(AboutImport, OperationPage):
    permission = "billing.add_import"
    title = button = "Discard the upload"
    explanation = "None of it has counted."

    def back(self) -> str:
        return super().back() if self.record.pk else reverse("admin:billing_import_changelist")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        discard_upload(self.record)
        return "Discarded."


class ReversePage(AboutImport, OperationPage):
    permission = "billing.change_import"
    title = button = "Reverse the import"
    is_reviewed = True
    explanation = (
        "Its values stop counting, and those that they replaced count again. Statements that used them become out "
        "of date."
    )

    def own_fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(max_length=500)}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        reverse_import(self.record, reason=data["reason"], **actor)
        return "Reversed."
