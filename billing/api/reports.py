"""The console's reports, as CSV."""

from datetime import date

from django.http import HttpResponse
from rest_framework import serializers

from billing.admin.downloads import csv_download
from billing.admin.reports import REPORTS
from dr_programs.api.fields import Month
from dr_programs.api.shapes import Shape
from dr_programs.api.views import FILE, Endpoint, operation


class ReportChoice(Shape):
    report = serializers.ChoiceField([(name, title) for name, (title, _, _) in REPORTS.items()])
    month = Month()
    through = Month()


class Reports(Endpoint):
    @operation("billing.view_statement", method="get", detail=False, takes=ReportChoice, gives=FILE)
    def file(self, report: str, month: date, through: date) -> HttpResponse:
        """One of the reports, over these months."""
        if through < month:
            raise serializers.ValidationError({"through": "The last month is before the first."})
        _, _, make = REPORTS[report]
        return csv_download(make(month, through), f"{report}-{month:%Y-%m}-to-{through:%Y-%m}")
