"""The reports, as pages and as CSV."""

from datetime import date
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from billing.admin.downloads import csv_download
from billing.reports import summaries
from billing.reports.tables import Cell, Table
from dr_programs.admin.fields import MonthField
from dr_programs.admin.pages import Page
from dr_programs.calendars.months import add_months
from dr_programs.figures import dollars, number

REPORTS = {
    "events": (
        "Events",
        "From settled months. MW asked is the contracts' interruptible or curtailable load, or an offer's request. MW "
        "delivered is the baseline, or else the load two to three hours before the start, less the load in the event, "
        "of those measured.",
        summaries.events_report,
    ),
    "years": (
        "Program years",
        "Dollars are of drafts and issued statements; held months add nothing.",
        summaries.years_report,
    ),
    "removals": ("Failures that allow removal", "Open the contract to remove it.", summaries.removals_report),
    "ece": (
        "ECE revenue",
        "Issued charges, net of waivers and of Ohio's Commercial Activity Tax.",
        summaries.ece_report,
    ),
    "checks": ("Checks due", "Issued lines that are paid by check, netted by calendar month.", summaries.checks_report),
}


class ReportForm(forms.Form):
    report = forms.ChoiceField(choices=[(name, title) for name, (title, _, _) in REPORTS.items()])
    first = MonthField(label="From")
    last = MonthField(label="Through")

    def clean(self) -> None:
        if self.cleaned_data.get("last", date.max) < self.cleaned_data.get("first", date.min):
            self.add_error("last", "The last month is before the first.")


class ReportPage(Page):
    permission = "billing.view_statement"
    title = "Reports"
    template_name = "console/report.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        today = timezone.localdate()
        usual = {"report": "events", "first": f"{add_months(today, -11):%Y-%m}", "last": f"{today:%Y-%m}"}
        if not (form := ReportForm({**usual, **request.GET.dict()})).is_valid():
            return self.render_to_response(self.get_context_data(form=form))
        name, first, last = (form.cleaned_data[key] for key in ("report", "first", "last"))
        heading, method, make = REPORTS[name]
        table: Table = make(first, last)
        if "csv" in request.GET:
            return csv_download(table, f"{name}-{first:%Y-%m}-to-{last:%Y-%m}")
        rows = [([_shown(cell) for cell in row], link) for row, link in zip_longest(table.rows, table.links)]
        return self.render_to_response(
            self.get_context_data(form=form, heading=heading, method=method, table=table, rows=rows)
        )


def _shown(cell: Cell) -> tuple[str, bool]:
    """Its text, and whether it is a number."""
    if isinstance(cell, Decimal | int):
        return dollars(cell) if isinstance(cell, Decimal) and cell.as_tuple().exponent == -2 else number(cell), True
    return "" if cell is None else str(cell), False
