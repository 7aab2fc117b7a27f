"""The backup file. Later releases must open what this one writes, so any change here needs a new `FORMAT`.

It is a ZIP of `manifest.json`, `secret-key`, `files/NAME` for each upload, and `tables/TABLE.jsonl`, which has a JSON
array for each row.
"""

from base64 import b64decode, b64encode
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import BinaryField, Field, JSONField
from django.utils.duration import duration_iso_string
from pydantic import AwareDatetime, BaseModel

FORMAT = 1

MANIFEST = "manifest.json"
SECRET_KEY = "secret-key"


class Table(BaseModel):
    columns: list[str]
    rows: int
    last_id: int | None
    """The highest ever given. The log and waiting runs name rows by id, so a deleted row's must not be given again."""


class Manifest(BaseModel):
    format: int
    release: str
    made_at: AwareDatetime
    migrations: list[tuple[str, str]]
    """These define the schema that the rows fit."""
    tables: dict[str, Table]
    files: list[str]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


def table_member(table: str) -> str:
    return f"tables/{table}.jsonl"


def file_member(name: str) -> str:
    return f"files/{name}"


def encoded(value: object) -> str:
    """For values that JSON has no type for. Unlike Django's encoder, it keeps microseconds."""
    if isinstance(value, bytes | memoryview):
        return b64encode(value).decode()
    if isinstance(value, timedelta):
        return duration_iso_string(value)
    return value.isoformat() if isinstance(value, datetime | date | time) else str(value)


def for_database(field: "Field[Any, Any]", value: Any, connection: Any) -> Any:
    # A JSON column travels as its text, which keeps JSON's null apart from SQL's.
    if value is None or isinstance(field, JSONField):
        return value
    return field.get_db_prep_save(
        b64decode(value) if isinstance(field, BinaryField) else field.to_python(value), connection
    )
