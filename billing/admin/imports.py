from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import redirect

from billing.admin import import_pages, meter_pages
from billing.models import Import, SavedMapping
from billing.queries.imports import settings_text
from dr_programs.admin.base import OperationAdmin, ReadOnlyAdmin
from dr_programs.templatetags.figures import local


@admin.register(Import)
class ImportAdmin(ReadOnlyAdmin):
    list_display = ["name", "id", "status", "tally", "when", "by"]
    list_filter = ["status"]
    search_fields = ["name"]
    list_links = [
        ("Import a file", "admin:upload", "billing.add_import"),
        ("Saved mappings", "admin:billing_savedmapping_changelist", "billing.view_savedmapping"),
    ]

    def get_urls(self) -> Any:
        one, day = "<int:import_id>", "meters/<int:meter_id>/<slug:channel>/<slug:day>"
        return [
            import_pages.UploadPage.at("upload/", "upload"),
            import_pages.ImportPage.at(f"{one}/change/", "import"),
            import_pages.SourceFile.at(f"{one}/file/", "import_file"),
            import_pages.MappingPage.at(f"{one}/mapping/", "remap"),
            import_pages.DiscardPage.at(f"{one}/discard/", "discard_import"),
            import_pages.ReversePage.at(f"{one}/reverse/", "reverse_import"),
            meter_pages.CoveragePage.at("coverage/", "coverage"),
            meter_pages.MeterDayPage.at(f"{day}/", "meter_day"),
            meter_pages.EstimatePage.at(f"{day}/estimate/", "estimate"),
            meter_pages.CorrectPage.at(f"{day}/correct/", "correct_reading"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        return redirect("admin:upload")

    @admin.display(ordering="at")
    def when(self, record: Import) -> str:
        return local(record.at)


@admin.register(SavedMapping)
class SavedMappingAdmin(OperationAdmin):
    list_display = ["name", "settings"]
    readonly_fields = ["settings"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def settings(self, mapping: SavedMapping) -> str:
        return settings_text(mapping)
