from django.contrib import admin

from dr_programs.admin.base import ReadOnlyAdmin
from dr_programs.models import LogEntry
from dr_programs.templatetags.figures import local


@admin.register(LogEntry)
class LogAdmin(ReadOnlyAdmin):
    list_display = fields = ["when", "by", "subject", "summary"]
    list_display_links = None
    search_fields = ["by", "subject", "summary"]

    @admin.display(description="When", ordering="at")
    def when(self, entry: LogEntry) -> str:
        return local(entry.at)
