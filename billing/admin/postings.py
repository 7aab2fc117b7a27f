"""Handing statements to the billing system."""

from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html

from billing.admin.downloads import csv_download
from billing.models import PostingBatch
from billing.operations.posting import post_statements, unposted
from billing.reports.lines import batch_table
from dr_programs.admin.base import Acting, ReadOnlyAdmin
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.figures import count, dollars
from dr_programs.templatetags.figures import local


class PostPage(OperationPage):
    permission = "billing.add_postingbatch"
    title = "Post to billing"
    button = "Make the batch"

    def get_explanation(self) -> str:
        totals = [total or Decimal(0) for total in unposted().values_list("total", flat=True)]
        return f"Issued and not yet posted: {count(len(totals), 'statement')}, for {dollars(sum(totals))}."

    def back(self) -> str:
        return reverse("admin:billing_postingbatch_changelist")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return f"{post_statements(**actor)} is made. Download its file for the billing system."


class BatchFile(Page):
    permission = "billing.view_postingbatch"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        batch = get_object_or_404(PostingBatch, pk=kwargs["batch_id"])
        return csv_download(batch_table(batch), f"batch-{batch.number}")


@admin.register(PostingBatch)
class PostingBatchAdmin(ReadOnlyAdmin):
    list_display = fields = ["number", "when", "by", "statements", "amount", "file"]
    list_display_links = None
    list_links = [("Post to billing", "admin:post_statements", "billing.add_postingbatch")]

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
        return format_html(
            '<a class="fl-button" href="{}">Download CSV</a>', reverse("admin:batch_file", args=[batch.pk])
        )
