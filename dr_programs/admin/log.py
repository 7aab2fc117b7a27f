from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from dr_programs.admin.base import ReadOnlyAdmin
from dr_programs.models import LogEntry
from dr_programs.queries.log import log_seen_by
from dr_programs.templatetags.figures import local


@admin.register(LogEntry)
class LogAdmin(ReadOnlyAdmin):
    list_display = fields = ["when", "by", "subject", "summary"]
    list_display_links = None
    search_fields = ["by", "subject", "summary"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[LogEntry]:
        return log_seen_by(request.user)

    @admin.display(description="When", ordering="at")
    def when(self, entry: LogEntry) -> str:
        return local(entry.at)
