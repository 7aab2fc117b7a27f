"""Records from a spreadsheet: upload it, read the preview, map its headings, enter it."""

from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import FileResponse, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.admin.downloads import template_download
from billing.admin.impact import impact_html
from billing.headings import IGNORE
from billing.models import Spreadsheet
from billing.operations.record_rows import COLUMNS, KINDS
from billing.operations.spreadsheet_uploads import enter_upload, map_spreadsheet, upload_spreadsheet
from billing.operations.spreadsheets import options_for
from billing.records import Heading, RecordOptions, read_headings
from dr_programs.admin.base import Acting, acting
from dr_programs.admin.fields import FileInput
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.refusals import Refusal

_ENCODINGS = {
    "": "As the file shows",
    "utf-8": "Unicode (UTF-8)",
    "cp1252": "Western (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "cp1253": "Greek (Windows-1253)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1258": "Vietnamese (Windows-1258)",
    "gb18030": "Simplified Chinese (GB18030)",
    "cp950": "Traditional Chinese (Big5)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (Windows-949)",
}
_MOST_HEADINGS = 200


class ForSpreadsheets(Page):
    permission = "dr_programs.view_contract"

    def can(self, permission: str) -> bool:
        return any(self.request.user.has_perm(kind.permission) for kind in KINDS)


class TemplateFile(ForSpreadsheets):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> FileResponse:  # type: ignore[override]
        return template_download(request.user.has_perm)


class SpreadsheetPage(ForSpreadsheets, OperationPage):
    title = "Import from a spreadsheet"
    button = "Upload and preview"
    explanation = (
        "CSV or XLSX. Nothing is entered until you have seen the preview. A row for a record that exists updates it."
    )
    template_name = "console/spreadsheet.html"
    sheet: Spreadsheet | None = None

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        kinds = [kind for kind in KINDS if self.request.user.has_perm(kind.permission)]
        return super().get_context_data(kinds=kinds, **kwargs)

    def own_fields(self) -> dict[str, forms.Field]:
        return {"file": forms.FileField(widget=FileInput)}

    def back(self) -> str:
        if self.sheet:
            return reverse("admin:spreadsheet_preview", args=[self.sheet.pk])
        return reverse("admin:dr_programs_contract_changelist")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.sheet = upload_spreadsheet(data["file"], **actor)
        return ""


class PreviewPage(ForSpreadsheets, OperationPage):
    """One form for both buttons, so that a mapping that was altered is never entered unseen."""

    template_name = "console/spreadsheet_preview.html"
    button = "Enter it"

    @cached_property
    def sheet(self) -> Spreadsheet:
        return get_object_or_404(Spreadsheet, pk=self.kwargs["spreadsheet_id"])

    @cached_property
    def reading(self) -> tuple[RecordOptions, list[Heading]]:
        """How the file reads at present. One that cannot be read has no headings, and its preview says why."""
        options = RecordOptions(**self.sheet.options)
        with suppress(Refusal), self.sheet.file.open() as kept:
            options, _ = options_for(kept.file, options)
            return options, read_headings(kept.file, options)[:_MOST_HEADINGS]
        return options, []

    def get_title(self) -> str:
        return self.sheet.name

    def own_fields(self) -> dict[str, forms.Field]:
        options, headings = self.reading
        choices = [("", "Choose"), (IGNORE, "Ignore it"), *((column, column) for column in COLUMNS)]
        fields: dict[str, forms.Field] = {
            f"heading_{n}": forms.ChoiceField(
                required=False, label=each.text, help_text=each.sample, choices=choices, initial=_chosen(each)
            )
            for n, each in enumerate(headings)
        }
        encodings = {options.encoding: options.encoding} | _ENCODINGS
        fields["encoding"] = forms.ChoiceField(required=False, choices=encodings, initial=options.encoding)
        fields["save_as"] = forms.CharField(
            required=False,
            max_length=100,
            label="Save this mapping as",
            initial=self.request.GET.get("save_as"),
            help_text="Optional. It is saved when the file is entered, for the next one with these headings.",
        )
        return fields

    def back(self) -> str:
        name = self.request.POST.get("save_as")
        return self.request.path + (f"?{urlencode({'save_as': name})}" if name else "")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        options, headings = self.reading
        chosen = {each.text: data[f"heading_{n}"] for n, each in enumerate(headings)}
        altered = {each.text: chosen[each.text] for each in headings if chosen[each.text] not in ("", each.column)}
        if altered or data["encoding"] != options.encoding:
            map_spreadsheet(self.sheet, RecordOptions({**options.headings, **altered}, data["encoding"]))
            return "It was read again, and nothing is entered yet. Check the preview."
        if "enter" not in self.request.POST:
            return ""
        outcome = enter_upload(self.sheet, save_as=data["save_as"], may=self.request.user.has_perm, **actor)
        return f"Entered {outcome.entered}." + f" The mapping is saved as {data['save_as']}." * bool(data["save_as"])

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        if not self.sheet.entered:
            try:
                outcome = enter_upload(self.sheet, dry_run=True, may=self.request.user.has_perm, **acting(self.request))
                kwargs |= {"outcome": outcome, "impact": impact_html(self.request, outcome.impact)}
            except Refusal as refusal:
                kwargs["breaches"] = refusal.breaches
        return super().get_context_data(sheet=self.sheet, **kwargs)


def _chosen(heading: Heading) -> str:
    return heading.column if heading.column in (IGNORE, *COLUMNS) else ""
