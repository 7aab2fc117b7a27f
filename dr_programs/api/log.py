"""The audit log, which no route can change."""

from django.db.models import QuerySet

from dr_programs.api.fields import Id, Moment, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Row
from dr_programs.api.views import Resource
from dr_programs.models import LogEntry
from dr_programs.queries.log import log_seen_by


class LogEntrySerializer(Row):
    class Meta:
        model = LogEntry
        fields = "__all__"


class LogListing(Listing):
    subject_type = text(60, help_text="Such as `dr_programs.event`.")
    subject_id = Id(required=False)
    by = text(300)
    subject = text(200, source="subject__icontains", help_text="Any part of it.")
    summary = text(200, source="summary__icontains", help_text="Any part of it.")
    since = Moment(required=False, source="at__gte")


class Log(Resource):
    """Who changed what, and why. Entries about bills are only for those who may see statements."""

    queryset = LogEntry.objects.all()
    serializer_class = LogEntrySerializer
    listing = LogListing

    def get_queryset(self) -> QuerySet[LogEntry]:
        return log_seen_by(self.request.user)
