"""A batch's file for the billing system."""

import io
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from billing.layouts import Layout, Values, write_file
from billing.models import PostingBatch, Statement
from billing.queries.ledger import for_code
from billing.reports.lines import batch_table, read_lines
from billing.reports.tables import write_csv
from dr_programs.refusals import INVALID, Breach, refuse_any


class PostingFile(NamedTuple):
    name: str
    text: str


def batch_file(batch: PostingBatch, layout: Layout | None = None) -> PostingFile:
    """In the layout that it was posted in, the same every time; or in another, if that one was wrong."""
    layout = layout or (Layout.model_validate(batch.layout) if batch.layout else None)
    if not layout:
        write_csv(batch_table(batch), out := io.StringIO())
        return PostingFile(f"batch-{batch.number}.csv", out.getvalue())
    statements, posted_on = Statement.objects.filter(posting__batch=batch), timezone.localdate(batch.at)
    text = in_layout(layout, statements, batch.ledger, batch=batch.number, posted_on=posted_on)
    return PostingFile(f"batch-{batch.number}.{'csv' if layout.separator in (',', ';') else 'txt'}", text)


def in_layout(
    layout: Layout, statements: QuerySet[Statement], ledger: dict[str, str] | None, *, batch: int, posted_on: date
) -> str:
    refuse_any(Breach(INVALID, fault) for fault in layout.faults())
    return write_file(layout, _lines(layout, statements, ledger), batch=batch, posted_on=posted_on)


def _lines(layout: Layout, statements: QuerySet[Statement], ledger: dict[str, str] | None) -> Iterator[Values]:
    for statement, heading, lines in read_lines(statements, ledger):
        del heading["batch"]
        for line in lines:
            charge_code = for_code(layout.charge_codes, str(line["code"]), statement.program_id)
            yield {**heading, **line, "month": statement.month, "charge_code": charge_code}
