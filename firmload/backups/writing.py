"""Making a backup: the database at one instant, read without holding up any writer."""

import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.db import connection, transaction
from django.db.models import FileField, JSONField, Model, TextField
from django.db.models.functions import Cast

from dr_programs.refusals import Refusal
from firmload import RELEASE
from firmload.backups.files import whole_or_absent
from firmload.backups.format import FORMAT, MANIFEST, SECRET_KEY, Manifest, Table, encoded, file_member, table_member
from firmload.backups.schemas import OF_THE_MOMENT, Schema, columns_of, last_id

_ROWS_AT_ONCE = 500


def write_backup(path: Path, *, at: datetime, warn: Callable[[str], None]) -> Manifest:
    """The file appears whole or not at all. Raises `Refusal`, `OSError` or a database's error."""
    if path.exists():
        raise Refusal(f"{path} already exists. A backup never replaces a file.")
    with _snapshot():
        schema = Schema.of_database()
        if not schema.migrations:
            raise Refusal(f"The database {connection.settings_dict['NAME']} is empty, so there is nothing to back up.")
        with whole_or_absent(path) as draft, ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            # First, as an upload that is discarded meanwhile takes its file away, whatever the snapshot says.
            files = [name for name in _uploads(schema) if _add_file(archive, name, warn)]
            manifest = Manifest(
                format=FORMAT,
                release=RELEASE,
                made_at=at,
                migrations=schema.migrations,
                tables={name: _add_table(archive, name, model) for name, model in schema.tables.items()},
                files=files,
            )
            archive.writestr(SECRET_KEY, settings.SECRET_KEY)
            archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


@contextmanager
def _snapshot() -> Iterator[None]:
    if connection.vendor != "sqlite":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
        return
    # `atomic` would begin an immediate transaction, and no event could be called until the backup ended.
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")
    try:
        yield
    finally:
        connection.rollback()


def _uploads(schema: Schema) -> list[str]:
    names: set[str] = set()
    for model in schema.tables.values():
        for field in columns_of(model).values():
            if isinstance(field, FileField):
                names.update(model._base_manager.values_list(field.attname, flat=True))
    return sorted(filter(None, names))


def _add_file(archive: ZipFile, name: str, warn: Callable[[str], None]) -> bool:
    path = Path(settings.MEDIA_ROOT, name)
    try:
        source = path.open("rb")
    except FileNotFoundError:
        warn(f"The upload {path} is gone, so the backup lacks it. Any readings from it are in the backup.")
        return False
    with source, archive.open(file_member(name), "w", force_zip64=True) as member:
        shutil.copyfileobj(source, member)
    return True


def _add_table(archive: ZipFile, name: str, model: type[Model]) -> Table:
    columns, count = columns_of(model), 0
    cells = [Cast(f.attname, TextField()) if isinstance(f, JSONField) else f.attname for f in columns.values()]
    rows = model._base_manager.order_by("pk").values_list(*cells)
    encode = json.JSONEncoder(default=encoded, separators=(",", ":")).encode
    with archive.open(table_member(name), "w", force_zip64=True) as member:
        for row in () if name in OF_THE_MOMENT else rows.iterator(_ROWS_AT_ONCE):
            member.write(f"{encode(row)}\n".encode())
            count += 1
    return Table(columns=list(columns), rows=count, last_id=last_id(model))
