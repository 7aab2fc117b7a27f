"""Importing a file: upload it, read the preview, put the mapping right, confirm."""

from typing import Any

from django.core.files import File
from django.http import FileResponse, Http404
from django.utils import timezone
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser

from billing.api.spreadsheets import Spreadsheet as Spreadsheet
from billing.api.spreadsheets import Spreadsheets as Spreadsheets
from billing.models import Import, ImportedSeries, SavedMapping
from billing.operations.imports import CORRECTS_READINGS, reverse
from billing.operations.uploads import discard_upload, remap, request_confirmation, step_if_small, upload
from billing.queries.changes import Inspection, inspect_series
from billing.queries.imports import summary
from billing.readers.series import ROLES, UNITS, ReadOptions
from dr_programs.api.fields import Exact, Moment, Reference, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Reason, Row, Shape, Times
from dr_programs.api.views import FILE, Editable, Nested, Resource, operation
from dr_programs.calendars.local import zone_names
from dr_programs.models import Meter

_IMPORT, _VIEW = "billing.add_import", "billing.view_import"
_MOST_REPLACEMENTS = 1000


class ImportSerializer(Row):
    layout = serializers.ListField(child=serializers.CharField(), help_text="How the file was read.")
    warnings = serializers.ListField(child=serializers.CharField())
    billed_months = serializers.ListField(child=serializers.CharField(), help_text="Those whose values it changes.")
    tally = serializers.SerializerMethodField()

    def get_tally(self, record: Import) -> str:
        return record.tally or (summary(record) if record.status == Import.Status.PREVIEW else "")

    class Meta:
        model = Import
        fields = [
            *("id", "name", "reason", "at", "by", "status", "percent_done", "tally", "layout", "warnings"),
            *("problem", "problem_option", "suggestion", "options", "meters", "mapping", "columns", "billed_months"),
        ]


class ImportListing(Listing):
    status = serializers.ChoiceField(Import.Status.choices, required=False)


class Options(Shape):
    """What the file does not say for itself."""

    timezone = serializers.CharField(required=False, help_text="Such as America/Chicago, or Etc/GMT+5 for EST.")
    stamps = serializers.ChoiceField(["start", "end"], required=False, help_text="Which end each time marks.")
    unit = serializers.ChoiceField(UNITS, required=False)
    date_order = serializers.ChoiceField(["mdy", "dmy"], required=False)

    def validate_timezone(self, name: str) -> str:
        if name not in zone_names():
            raise serializers.ValidationError(f"'{name}' is not a time zone. Use a name like America/New_York.")
        return name


class Upload(Options):
    file = serializers.FileField(help_text="Readings or PJM prices: CSV, XLSX, Green Button XML, or a ZIP of them.")
    meter = Reference(queryset=Meter.objects.all(), required=False, help_text="If the file does not name its meter.")
    mapping = serializers.CharField(required=False, help_text="A saved mapping's name.")

    def validate_mapping(self, name: str) -> SavedMapping:
        if not (saved := SavedMapping.objects.filter(name=name, is_for_records=False).first()):
            raise serializers.ValidationError(f"No mapping is saved as '{name}'.")
        return saved


class Match(Shape):
    name = text(100, default="", help_text="As the file has it; `*` for a file's only meter.")
    meter = Reference(queryset=Meter.objects.all(), allow_null=True, help_text="Null leaves its readings out.")


class ColumnRole(Shape):
    column = text(200, required=True, help_text="Its heading, or its number from 1.")
    role = serializers.ChoiceField(ROLES)


class Remapping(Options):
    meters = Match(many=True, required=False)
    columns = ColumnRole(many=True, required=False)

    def validate_meters(self, matches: list[Data]) -> dict[str, int | None]:
        return {match["name"]: match["meter"] and match["meter"].pk for match in matches}

    def validate_columns(self, roles: list[Data]) -> dict[str, str] | None:
        return {each["column"]: each["role"] for each in roles} or None


class Confirmation(Shape):
    create_meters = serializers.BooleanField(default=False, help_text="Add the meters that are new.")
    save_as = text(100, help_text="Saves the mapping, for the next file like this.")
    reason = text(500, help_text="Needed, with the billing analyst's role, if the import has `billed_months`.")


class Imports(Resource):
    """Readings or prices from one source. A worker does the steps of a large file: ask again until it has."""

    queryset = Import.objects.all()
    serializer_class = ImportSerializer
    listing = ImportListing

    def get_parsers(self) -> list[Any]:
        return [MultiPartParser()] if self.action_map.get("post") == "create" else super().get_parsers()

    @operation(_IMPORT, takes=Upload, gives=ImportSerializer, status=201)
    def create(
        self, file: "File[bytes]", meter: Meter | None = None, mapping: SavedMapping | None = None, **options: Any
    ) -> Import:
        """Reads the file into a preview. Nothing counts until it is confirmed."""
        record = upload(file, options=ReadOptions(**options), meter=meter, mapping=mapping, **self.acting)
        return step_if_small(record, timezone.now)

    @operation(_IMPORT, takes=Remapping)
    def remap(self, record: Import, meters: dict[str, int | None] | None = None, **options: Any) -> Import:
        """Reads the file again, with these options and meters in place of the earlier ones."""
        remap(record, options=ReadOptions(**options), meters=meters or {}, at=timezone.now())
        return step_if_small(record, timezone.now)

    @operation(_IMPORT, takes=Confirmation)
    def confirm(self, record: Import, **choices: Any) -> Import:
        """Makes the preview count. If it cannot, it stays a preview, and `problem` says why."""
        request_confirmation(
            record, may_correct=self.request.user.has_perm(CORRECTS_READINGS), **choices, **self.acting
        )
        return step_if_small(record, timezone.now)

    @operation(_IMPORT, status=204)
    def discard(self, record: Import) -> None:
        """Removes an upload that never counted."""
        discard_upload(record)

    @operation("billing.change_import", takes=Reason)
    def reverse(self, record: Import, reason: str) -> Any:
        """Its values stop counting, and those that they replaced count again."""
        reverse(record, reason=reason, **self.acting)
        return self.get_object()

    @operation(_VIEW, method="get", gives=FILE)
    def file(self, record: Import) -> FileResponse:
        """The file as it was uploaded."""
        try:
            return FileResponse(record.file.open(), as_attachment=True, filename=record.name)
        except (OSError, ValueError):
            raise Http404 from None


class ImportedSeriesSerializer(Row):
    total = Exact()
    missing = serializers.IntegerField()

    class Meta:
        model = ImportedSeries
        exclude = ["source"]


class Replaced(Shape):
    starts_at = Moment(source="start")
    old = Exact()
    new = Exact()


class SeriesDetails(Shape):
    gaps = Times(many=True)
    replacements = Replaced(many=True, help_text=f"The first {_MOST_REPLACEMENTS:,}.")


class ImportContents(Nested):
    """Each channel of each meter or node in an import, with what it adds and corrects."""

    queryset = ImportedSeries.objects.all()
    serializer_class = ImportedSeriesSerializer
    link = "source"
    permission_to_view = _VIEW

    @operation(_VIEW, method="get", gives=SeriesDetails)
    def details(self, row: ImportedSeries) -> Inspection:
        """Where it has no values, and which stored ones it replaces."""
        return inspect_series(row, _MOST_REPLACEMENTS)


class MappingSerializer(Row):
    class Meta:
        model = SavedMapping
        exclude = ["signature"]


class Mappings(Editable):
    """The options and meters that settled one file, for the next like it. Confirming an import saves one."""

    queryset = SavedMapping.objects.all()
    serializer_class = MappingSerializer
