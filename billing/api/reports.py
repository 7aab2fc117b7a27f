"""The console's reports, as CSV."""

from datetime import date, datetime

from django.http import HttpResponse
from rest_framework import serializers

from billing.admin.downloads import csv_download
from billing.admin.reports import REPORTS, make_report
from dr_programs.api.fields import Moment, Month
from dr_programs.api.shapes import Shape
from dr_programs.api.views import FILE, Endpoint, operation


class ReportChoice(Shape):
    report = serializers.ChoiceField([(name, title) for name, (title, _, _) in REPORTS.items()])
    month = Month()
    through = Month()
    peak_at = Moment(required=False, help_text="For `eia861`: a time in the hour of the system's peak.")


class Reports(Endpoint):
    @operation("billing.view_statement", method="get", detail=False, takes=ReportChoice, gives=FILE)
    def file(self, report: str, month: date, through: date, peak_at: datetime | None = None) -> HttpResponse:
        """One of the reports, over these months."""
        if through < month:
            raise serializers.ValidationError({"through": "The last month is before the first."})
        return csv_download(make_report(report, month, through, peak_at), f"{report}-{month:%Y-%m}-to-{through:%Y-%m}")
