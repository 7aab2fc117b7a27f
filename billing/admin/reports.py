"""The reports, as pages and as CSV."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from billing.admin.downloads import csv_download
from billing.reports import summaries
from billing.reports.accruals import accruals_report
from billing.reports.regulator import regulator_report
from billing.reports.tables import Cell, Table
from dr_programs.admin.fields import LocalTimeField, MonthField
from dr_programs.admin.pages import Page
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import add_months
from dr_programs.figures import dollars, number
from dr_programs.refusals import Refusal

REPORTS: dict[str, tuple[str, str, Callable[[date, date], Table]]] = {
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
    "accruals": (
        "Month-end accruals",
        "What has not been posted to billing: issued statements, drafts, and an estimate for each contract that is "
        "held, not settled or out of date. Charges are positive, and credits negative.",
        accruals_report,
    ),
    "eia861": (
        "Program year for the regulator (EIA-861)",
        "Choose the year's twelve months. Energy and actual reduction are measured as in the report Events, from "
        "settled months. Potential is the contracts' interruptible or curtailable load on the day of the peak; "
        "controlled devices have none on record, so add theirs. Incentives are credits, less what was taken back, "
        "on drafts and issued statements and in opening history. Programs that only vary prices are left out.",
        regulator_report,
    ),
}
_MOST_ROWS_SHOWN = 1000


def make_report(name: str, first: date, last: date, peak_at: datetime | None = None) -> Table:
    return regulator_report(first, last, peak_at) if name == "eia861" else REPORTS[name][2](first, last)


class ReportForm(forms.Form):
    report = forms.ChoiceField(choices=[(name, title) for name, (title, _, _) in REPORTS.items()])
    first = MonthField(label="From")
    last = MonthField(label="Through")

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__(data)
        if data["report"] == "eia861":
            calendar = Calendar(timezone.get_default_timezone())
            self.fields["peak_at"] = LocalTimeField(calendar, required=False, label="System peak")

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
        heading, method, _ = REPORTS[name]
        try:
            table = make_report(name, first, last, form.cleaned_data.get("peak_at"))
        except Refusal as refusal:
            return self.render_to_response(self.get_context_data(form=form, breaches=refusal.breaches))
        if "csv" in request.GET:
            return csv_download(table, f"{name}-{first:%Y-%m}-to-{last:%Y-%m}")
        every = list(zip_longest(table.rows, table.links))
        shown = {
            "rows": [([_shown(cell) for cell in row], link) for row, link in every[:_MOST_ROWS_SHOWN]],
            "more": len(every[_MOST_ROWS_SHOWN:]),
            "summary": [(label, *_shown(cell)) for label, cell in table.summary],
        }
        return self.render_to_response(
            self.get_context_data(form=form, heading=heading, method=method, table=table, **shown)
        )


def _shown(cell: Cell) -> tuple[str, bool]:
    """Its text, and whether it is a number."""
    if isinstance(cell, Decimal | int):
        return dollars(cell) if isinstance(cell, Decimal) and cell.as_tuple().exponent == -2 else number(cell), True
    return "" if cell is None else str(cell), False
