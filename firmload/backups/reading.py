"""Opening a backup. All of it is read and checked before any of it is used."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from pydantic import ValidationError

from dr_programs.figures import listed
from dr_programs.refusals import Refusal
from firmload import RELEASE
from firmload.backups.format import FORMAT, MANIFEST, SECRET_KEY, Manifest, file_member, table_member
from firmload.backups.schemas import Schema, columns_of

_PIECE = 1 << 20
# A flipped bit in a header can make zipfile report encryption, an unknown method or a bad offset.
_DAMAGE = (BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


@dataclass(frozen=True)
class Backup:
    archive: ZipFile
    manifest: Manifest
    schema: Schema
    secret_key: str


@contextmanager
def open_backup(path: Path) -> Iterator[Backup]:
    """Raises `Refusal`, or `OSError` if the file cannot be opened."""
    with path.open("rb") as file:
        try:
            archive = ZipFile(file)
        except _DAMAGE:
            raise Refusal(f"{path} is not a Firmload backup, or was cut short.") from None
        with archive:
            manifest = _manifest(archive, path)
            schema = Schema(manifest.migrations, f"The backup, from Firmload {manifest.release},")
            _check_columns(manifest, schema)
            _check_members(archive, manifest)
            yield Backup(archive, manifest, schema, archive.read(SECRET_KEY).decode())


def _manifest(archive: ZipFile, path: Path) -> Manifest:
    if MANIFEST not in archive.namelist():
        raise Refusal(f"{path} is not a Firmload backup: it has no {MANIFEST}.")
    try:
        stated = json.loads(b"".join(_pieces(archive, MANIFEST)))
        # Before anything else is read, as a later format may have other fields.
        if isinstance(stated, dict) and isinstance(stated.get("format"), int) and stated["format"] > FORMAT:
            raise Refusal(
                f"The backup has format {stated['format']}, from Firmload {stated.get('release')}. "
                f"This is {RELEASE}, which reads up to format {FORMAT}. Upgrade, then restore it."
            )
        return Manifest.model_validate(stated)
    except ValidationError as error:
        fault = error.errors()[0]
        raise _damaged(f"{MANIFEST}, {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise _damaged(f"{MANIFEST} is not JSON") from None


def _check_columns(manifest: Manifest, schema: Schema) -> None:
    has = {f"{name}.{column}" for name, table in manifest.tables.items() for column in table.columns}
    needs = {f"{name}.{column}" for name, model in schema.tables.items() for column in columns_of(model)}
    if has != needs:
        raise Refusal(
            f"The backup's columns are not those of its migrations: {listed(sorted(has ^ needs))}. "
            f"Restore it with the release that made it, {manifest.release}."
        )


def _check_members(archive: ZipFile, manifest: Manifest) -> None:
    for name, table in manifest.tables.items():
        rows = sum(piece.count(b"\n") for piece in _pieces(archive, table_member(name)))
        if rows != table.rows:
            raise _damaged(f"{name} has {rows:,} rows, not {table.rows:,}")
    for name in manifest.files:
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise _damaged(f"the upload '{name}' lies outside the folder of uploads")
    for member in (SECRET_KEY, *map(file_member, manifest.files)):
        for _ in _pieces(archive, member):
            pass


def _pieces(archive: ZipFile, member: str) -> Iterator[bytes]:
    """Reading to the end checks the member's CRC."""
    try:
        with archive.open(member) as source:
            while piece := source.read(_PIECE):
                yield piece
    except KeyError:
        raise _damaged(f"{member} is missing") from None
    except _DAMAGE as error:
        raise _damaged(f"{member} cannot be read ({error})") from None


def _damaged(cause: str) -> Refusal:
    return Refusal(f"The backup is damaged: {cause}.")
