"""Restoring a backup into an empty database. The rows go in by one transaction, under their own schema."""

import json
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, connection, transaction

from dr_programs import bulk
from dr_programs.figures import listed
from dr_programs.refusals import Refusal
from dr_programs.seals import seal, unseal
from firmload.backups.files import whole_or_absent
from firmload.backups.format import file_member, for_database, table_member
from firmload.backups.reading import Backup
from firmload.backups.schemas import OF_THE_MOMENT, Schema, columns_of, set_last_id
from firmload.heartbeats import NAMES, stopped_parts

_MADE_BY_MIGRATE = ("auth_group_permissions", "auth_group", "auth_permission", "django_content_type")
_PIECE = 1 << 20


def restore(backup: Backup, *, at: datetime) -> None:
    """Leaves the backup's own schema, for `migrate` to bring up to date. If it fails, no row, file or key is left."""
    present = Schema.of_database()
    _require_unused(present, at)
    _require_room(backup)
    if present.migrations != backup.schema.migrations:
        if present.migrations:
            present.drop()
        backup.schema.create()
    with ExitStack() as undo:
        with transaction.atomic():
            _load_tables(backup)
            # Before the commit: files without rows are put right by restoring again, and rows without files are not.
            _place_files(backup, undo)
            _place_secret_key(backup.secret_key, undo)
        undo.pop_all()


def _require_unused(present: Schema, at: datetime) -> None:
    own = {name: model for name, model in present.tables.items() if name not in (*_MADE_BY_MIGRATE, *OF_THE_MOMENT)}
    if used := sorted(name for name, model in own.items() if model._base_manager.exists()):
        raise Refusal(
            f"The database {connection.settings_dict['NAME']} has data ({listed(used)}). "
            "Restore into a new FIRMLOAD_HOME, or give DATABASE_URL an empty database."
        )
    if set(present.tables) >= OF_THE_MOMENT and len(stopped_parts(at)) < len(NAMES):
        raise Refusal("Firmload is running on this database, or was in the last minute. Stop it, wait, and try again.")


def _require_room(backup: Backup) -> None:
    if settings.GIVEN_SECRET_KEY not in ("", backup.secret_key):
        raise Refusal(
            "FIRMLOAD_SECRET_KEY is not the backup's key, so the links already sent would stop working. "
            "Unset it, or set it to the file `secret-key` in the backup."
        )
    for name in backup.manifest.files:
        if (path := Path(settings.MEDIA_ROOT, name)).exists():
            with path.open("rb") as ours, backup.archive.open(file_member(name)) as theirs:
                if any(one != other for one, other in zip_longest(_pieces(ours), _pieces(theirs))):
                    raise Refusal(f"{path} is not the backup's file of that name. Restore into a new FIRMLOAD_HOME.")


def _pieces(source: IO[bytes]) -> Iterator[bytes]:
    while piece := source.read(_PIECE):
        yield piece


def _load_tables(backup: Backup) -> None:
    tables = backup.schema.tables
    unseal(connection.alias)
    with connection.cursor() as cursor:
        # The backup has its own, with the ids that its other rows refer to.
        for name in _MADE_BY_MIGRATE:
            if name in tables:
                cursor.execute(f"DELETE FROM {name}")
    for name, table in backup.manifest.tables.items():
        try:
            bulk.copy(name, table.columns, _rows(backup, name))
        except (DataError, IntegrityError, ValidationError, ValueError, TypeError) as error:
            raise Refusal(f"The database cannot take the backup's {name}: {error}") from None
        if table.last_id is not None:
            set_last_id(tables[name], table.last_id)
    try:
        connection.check_constraints()
    except IntegrityError as error:
        raise Refusal(f"The backup's rows do not fit together: {error}") from None
    seal(connection.alias)


def _rows(backup: Backup, name: str) -> Iterator[list[Any]]:
    columns = columns_of(backup.schema.tables[name])
    fields = [columns[column] for column in backup.manifest.tables[name].columns]
    database = transaction.get_connection()
    with backup.archive.open(table_member(name)) as lines:
        for line in lines:
            yield [for_database(field, value, database) for field, value in zip(fields, json.loads(line), strict=True)]


def _place_files(backup: Backup, undo: ExitStack) -> None:
    for name in backup.manifest.files:
        if not (path := Path(settings.MEDIA_ROOT, name)).exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with backup.archive.open(file_member(name)) as source, whole_or_absent(path) as file:
                shutil.copyfileobj(source, file)
            undo.callback(path.unlink)


def _place_secret_key(key: str, undo: ExitStack) -> None:
    path = settings.SECRET_KEY_FILE
    if not path.exists():
        undo.callback(path.unlink, missing_ok=True)
    elif path.read_text() == key:
        return
    else:
        # Another database may have been run from this folder.
        with whole_or_absent(earlier := path.with_suffix(".replaced")) as file:
            file.write(path.read_bytes())
        undo.callback(earlier.replace, path)
    with whole_or_absent(path) as file:
        file.write(key.encode())
