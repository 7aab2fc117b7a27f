"""Exports as downloads."""

import io
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from django.utils.http import content_disposition_header

from billing.models import PostingBatch, PostingLayout, Statement
from billing.operations.record_rows import KINDS
from billing.reports.exports import A_FILE_EACH, EXPORTS
from billing.reports.lines import in_export_order
from billing.reports.postings import batch_file
from billing.reports.tables import Table, write_csv
from billing.reports.templates import template_workbook
from dr_programs.refusals import Refusal

_MOST_FILES = 300


def csv_download(table: Table, name: str) -> HttpResponse:
    response = HttpResponse(content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, f"{name}.csv") or ""
    write_csv(table, response)
    return response


def batch_download(batch: PostingBatch, layout: PostingLayout | None = None) -> HttpResponse:
    name, text = batch_file(batch, layout.layout if layout else None)
    response = HttpResponse(text, f"text/{'csv' if name.endswith('.csv') else 'plain'}; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, name) or ""
    return response


def template_download(may: Callable[[str], bool]) -> FileResponse:
    """With a sheet for each kind of row that the user may enter."""
    workbook = template_workbook([kind for kind in KINDS if may(kind.permission)])
    return FileResponse(io.BytesIO(workbook), as_attachment=True, filename="firmload-template.xlsx")


def export_download(statements: QuerySet[Statement], format_name: str, name: str) -> FileResponse:
    """One file as it is; several, or a folder, as a ZIP."""
    if format_name not in EXPORTS:
        raise Refusal(f"'{format_name}' is not a format. Use one of {', '.join(EXPORTS)}.")
    if not (number := in_export_order(statements).count()):
        raise Refusal("There is no statement to export: none is settled, or all are held.")
    if format_name in A_FILE_EACH and number > _MOST_FILES:
        raise Refusal(f"For more than {_MOST_FILES} statements in this format, use `firmload export`.")
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, name)).mkdir()
        path, *others = EXPORTS[format_name](statements, folder, name)
        if others or path.is_dir():
            path = Path(shutil.make_archive(str(folder), "zip", folder))
        # The open file outlives its folder.
        return FileResponse(path.open("rb"), as_attachment=True, filename=path.name)
