"""Handing statements to the billing system."""

from typing import Any

from django.http import HttpResponse

from billing.admin.downloads import batch_download
from billing.models import ChargeCode, PostingBatch, PostingColumn, PostingLayout
from billing.operations.posting import post_statements, save_layout
from dr_programs.api.fields import Reference
from dr_programs.api.shapes import Row, Shape
from dr_programs.api.views import FILE, Parts, Records, Resource, operation


class PostingBatchSerializer(Row):
    class Meta:
        model = PostingBatch
        exclude = ["ledger", "layout"]


class InLayout(Shape):
    layout = Reference(queryset=PostingLayout.objects.all(), required=False)


class PostingBatches(Resource):
    """Issued statements that were handed to the billing system together, each exactly once."""

    queryset = PostingBatch.objects.all()
    serializer_class = PostingBatchSerializer

    @operation("billing.add_postingbatch", takes=InLayout, gives=PostingBatchSerializer, status=201)
    def create(self, layout: PostingLayout | None = None) -> PostingBatch:
        """Makes a batch of every issued statement that is in none yet. Without a layout, its file is Firmload's CSV."""
        return post_statements(layout=layout, **self.acting)

    @operation("billing.view_postingbatch", method="get", takes=InLayout, gives=FILE)
    def file(self, batch: PostingBatch, layout: PostingLayout | None = None) -> HttpResponse:
        """The batch's file, the same every time; or its lines in another layout."""
        return batch_download(batch, layout)


class PostingLayoutSerializer(Row):
    class Meta:
        model = PostingLayout
        fields = "__all__"


class Layouts(Records):
    """How the billing system wants its posting files."""

    queryset = PostingLayout.objects.all()
    serializer_class = PostingLayoutSerializer


class LayoutParts(Parts):
    link = "layout"

    def save_whole(self, whole: PostingLayout, **changes: Any) -> None:
        save_layout(whole, **changes, **self.acting)


class PostingColumnSerializer(Row):
    class Meta:
        model = PostingColumn
        exclude = ["layout"]


class LayoutColumns(LayoutParts):
    """The columns of a layout's header, detail and trailer records."""

    queryset = PostingColumn.objects.all()
    serializer_class = PostingColumnSerializer


class ChargeCodeSerializer(Row):
    class Meta:
        model = ChargeCode
        exclude = ["layout"]


class ChargeCodes(LayoutParts):
    """What the billing system calls each of Firmload's lines."""

    queryset = ChargeCode.objects.all()
    serializer_class = ChargeCodeSerializer
