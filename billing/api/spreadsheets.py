"""Contracts, contacts, history and billing figures from a spreadsheet."""

from typing import Any

from django.http import FileResponse
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser

from billing.admin.downloads import template_download
from billing.headings import parse_headings
from billing.operations.record_rows import KINDS
from billing.operations.spreadsheets import Outcome, enter_spreadsheet
from billing.records import RecordOptions
from dr_programs.api.fields import Month, exact, text
from dr_programs.api.shapes import Shape
from dr_programs.api.views import FILE, Endpoint, operation
from dr_programs.models.fields import SIGNED_DOLLARS

_PERMISSIONS = [kind.permission for kind in KINDS]


class MonthReached(Shape):
    month = Month()
    statements = serializers.IntegerField()
    dollars = exact(SIGNED_DOLLARS, allow_null=True, help_text="Of its adjustments. Null if it was not worked out.")
    drafted = exact(SIGNED_DOLLARS, help_text="Of the draft adjustments that those would replace.")
    holds = serializers.ListField(child=serializers.CharField())


class IssuedReached(Shape):
    months = MonthReached(many=True)
    contracts = serializers.IntegerField()
    sampled = serializers.IntegerField(help_text="How many of the contracts the dollars are of.")


class Spreadsheet(Shape):
    file = serializers.FileField(write_only=True, help_text="CSV or XLSX.")
    dry_run = serializers.BooleanField(
        write_only=True, default=False, help_text="Says what it would do, and stores nothing."
    )
    column = serializers.ListField(
        child=text(300, required=True),
        write_only=True,
        required=False,
        help_text="Like `Premise=account`, or `Rep=ignore`.",
    )
    encoding = text(40, write_only=True, help_text="Of a CSV file, like windows-1251.")
    mapping = text(100, write_only=True, help_text="A saved mapping's name. One saved for these headings needs none.")
    save_as = text(100, write_only=True, help_text="Saves the mapping, for the next file with these headings.")

    entered = serializers.CharField(read_only=True)
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)
    changed = serializers.IntegerField(read_only=True, help_text="How many entries it makes in the log.")
    changes = serializers.ListField(child=serializers.CharField(), read_only=True, help_text="The first of them.")
    impact = IssuedReached(
        read_only=True, allow_null=True, help_text="In a dry run, the issued months that it reaches."
    )

    def validate_column(self, pairs: list[str]) -> dict[str, str]:
        try:
            return parse_headings(pairs)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class Spreadsheets(Endpoint):
    parser_classes = [MultiPartParser]

    @operation(*_PERMISSIONS, takes=Spreadsheet, gives=Spreadsheet)
    def create(self, file: Any, column: dict[str, str] | None = None, encoding: str = "", **choices: Any) -> Outcome:
        """Enters contracts, contacts, history or billing figures: every row, or none. Each needs its permission."""
        options, may = RecordOptions(column or {}, encoding), self.request.user.has_perm
        return enter_spreadsheet(file.file, options=options, may=may, **choices, **self.acting)

    @operation(*_PERMISSIONS, method="get", detail=False, gives=FILE)
    def template(self) -> FileResponse:
        """An empty workbook, with a sheet for each kind of row that the login may enter."""
        return template_download(self.request.user.has_perm)
