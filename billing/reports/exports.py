"""Statements written to a folder, in each format."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

from django.db.models import QuerySet
from django.utils.text import slugify

from billing.models import Statement
from billing.reports.lines import in_export_order, lines_table, statements_json
from billing.reports.pdf import statement_pdf
from billing.reports.tables import write_csv, write_xlsx

Export = Callable[[QuerySet[Statement], Path, str], Iterator[Path]]
"""Given the statements, the folder and a name for a file that holds them all, yields what it writes."""


def file_stem(statement: Statement) -> str:
    which = statement.number or f"draft-{statement.pk}"
    return f"{statement.month:%Y-%m}-{slugify(statement.account) or 'account'}-{which}"


def _csv(statements: QuerySet[Statement], folder: Path, name: str) -> Iterator[Path]:
    with (path := folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as out:
        write_csv(lines_table(statements), out)
    yield path


def _xlsx(statements: QuerySet[Statement], folder: Path, name: str) -> Iterator[Path]:
    with (path := folder / f"{name}.xlsx").open("wb") as out:
        write_xlsx(lines_table(statements), out)
    yield path


def _json(statements: QuerySet[Statement], folder: Path, name: str) -> Iterator[Path]:
    with (path := folder / f"{name}.json").open("w", encoding="utf-8") as out:
        out.write("[")
        for position, statement in enumerate(statements_json(statements)):
            out.write(f"{',' if position else ''}\n{json.dumps(statement, ensure_ascii=False)}")
        out.write("\n]\n")
    yield path


def _pdf(statements: QuerySet[Statement], folder: Path, name: str) -> Iterator[Path]:
    for statement in in_export_order(statements).iterator(200):
        (path := folder / f"{file_stem(statement)}.pdf").write_bytes(statement_pdf(statement))
        yield path


EXPORTS: dict[str, Export] = {"csv": _csv, "xlsx": _xlsx, "json": _json, "pdf": _pdf}
"""The site adds `bundle`, which needs the notices and the case format."""

A_FILE_EACH = {"pdf", "bundle"}
