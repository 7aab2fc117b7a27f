"""Handing statements to the billing system."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html

from billing.admin.downloads import batch_download
from billing.models import PostingBatch, PostingLayout
from billing.operations.posting import post_statements, unposted
from dr_programs.admin.base import Acting, ReadOnlyAdmin
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.figures import count, dollars
from dr_programs.refusals import Refusal
from dr_programs.templatetags.figures import local


class PostPage(OperationPage):
    permission = "billing.add_postingbatch"
    title = "Post to billing"
    button = "Make the batch"

    def get_explanation(self) -> str:
        totals = [total or Decimal(0) for total in unposted().values_list("total", flat=True)]
        return f"Issued and not yet posted: {count(len(totals), 'statement')}, for {dollars(sum(totals))}."

    def own_fields(self) -> dict[str, forms.Field]:
        layouts, last = PostingLayout.objects.all(), PostingBatch.objects.values_list("layout", flat=True).first()
        usual = layouts.filter(name=last["name"]).first() if last else None
        choice = forms.ModelChoiceField(layouts, required=False, initial=usual, empty_label="Firmload's own CSV")
        return {"layout": choice} if layouts else {}

    def back(self) -> str:
        return reverse("admin:billing_postingbatch_changelist")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return f"{post_statements(**data, **actor)} is made. Download its file for the billing system."


class BatchFile(Page):
    permission = "billing.view_postingbatch"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        batch = get_object_or_404(PostingBatch, pk=kwargs["batch_id"])
        chosen = request.GET.get("layout", "")
        try:
            return batch_download(batch, get_object_or_404(PostingLayout, pk=chosen) if chosen.isdecimal() else None)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect("admin:billing_postingbatch_changelist")


@admin.register(PostingBatch)
class PostingBatchAdmin(ReadOnlyAdmin):
    list_display = fields = ["number", "when", "by", "statements", "amount", "file"]
    list_display_links = None
    list_links = [
        ("Post to billing", "admin:post_statements", "billing.add_postingbatch"),
        ("Layouts", "admin:billing_postinglayout_changelist", "billing.view_postinglayout"),
    ]

    def get_urls(self) -> Any:
        return [
            PostPage.at("post/", "post_statements"),
            BatchFile.at("<int:batch_id>/file/", "batch_file"),
            *super().get_urls(),
        ]

    def when(self, batch: PostingBatch) -> str:
        return local(batch.at)

    def amount(self, batch: PostingBatch) -> str:
        return dollars(batch.total)

    def file(self, batch: PostingBatch) -> str:
        url, name = reverse("admin:batch_file", args=[batch.pk]), batch.layout["name"] if batch.layout else "CSV"
        return format_html('<a class="fl-button" href="{}">Download {}</a>', url, name)
