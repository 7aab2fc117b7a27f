"""Email that was kept, because no mail server is set."""

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html, urlize
from django.utils.safestring import mark_safe

from dr_programs.admin.base import ReadOnlyAdmin
from dr_programs.templatetags.figures import local
from notifications.models import KeptMail


@admin.register(KeptMail)
class KeptMailAdmin(ReadOnlyAdmin):
    list_display = ["subject", "to", "when"]
    fields = ["when", "to", "subject", "text"]
    search_fields = ["to", "subject"]
    list_before_template = change_form_before_template = "console/mailbox_warning.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[KeptMail]:
        return KeptMail.objects.seen_by(request.user)

    @admin.display(description="Kept, not sent", ordering="id")
    def when(self, mail: KeptMail) -> str:
        return local(mail.kept_at)

    @admin.display(description="Text")
    def text(self, mail: KeptMail) -> str:
        linked = mark_safe(urlize(mail.body, autoescape=True))
        return format_html('<div class="fl-page"><div class="fl-text">{}</div></div>', linked)
