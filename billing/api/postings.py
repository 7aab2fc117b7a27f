"""Handing statements to the billing system."""

from django.http import HttpResponse

from billing.admin.downloads import csv_download
from billing.models import PostingBatch
from billing.operations.posting import post_statements
from billing.reports.lines import batch_table
from dr_programs.api.shapes import Row
from dr_programs.api.views import FILE, Resource, operation


class PostingBatchSerializer(Row):
    class Meta:
        model = PostingBatch
        exclude = ["ledger"]


class PostingBatches(Resource):
    """Issued statements that were handed to the billing system together, each exactly once."""

    queryset = PostingBatch.objects.all()
    serializer_class = PostingBatchSerializer

    @operation("billing.add_postingbatch", gives=PostingBatchSerializer, status=201)
    def create(self) -> PostingBatch:
        """Makes a batch of every issued statement that is in none yet."""
        return post_statements(**self.acting)

    @operation("billing.view_postingbatch", method="get", gives=FILE)
    def file(self, batch: PostingBatch) -> HttpResponse:
        """The batch's lines as CSV, the same every time."""
        return csv_download(batch_table(batch), f"batch-{batch.number}")
