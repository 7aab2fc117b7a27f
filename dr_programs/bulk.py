"""Reading and writing rows by the thousand, where the ORM's work on each value costs several times the database's."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any, TypeVar

from django.db import connection, transaction
from django.db.models import DateField, JSONField, Model, QuerySet, UUIDField
from django.db.models.expressions import RawSQL
from pydantic_core import to_json

T = TypeVar("T")
Row = Mapping[str, Any]
"""Values by the names of a model's attributes, such as `contract_id`."""

_MOST_VALUES = 999
"""In one statement of the oldest SQLite that Django runs on."""
_STATEMENTS_AT_ONCE = 4


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def among(ids: Iterable[int]) -> RawSQL:
    """For an `__in` filter on ids."""
    return RawSQL(",".join(map(str, map(int, ids))) or "SELECT 0 WHERE 0 = 1", ())


def fetch(rows: QuerySet[Any, Any]) -> list[tuple[Any, ...]]:
    """A `values_list` of columns that need no converting: integers, text and bytes."""
    with connection.cursor() as cursor:
        cursor.execute(*rows.query.sql_with_params())
        return list(cursor.fetchall())


def execute(sql: str, *values: Any) -> Any:
    """For a statement that is run once for each of thousands of rows. Returns how many it changed, or its first row."""
    database = transaction.get_connection()
    adapt = database.ops.adapt_datetimefield_value
    with database.cursor() as cursor:
        cursor.execute(sql, [adapt(value) if isinstance(value, datetime) else value for value in values])
        return cursor.fetchone() if cursor.description else cursor.rowcount


def create(objects: Sequence[Model]) -> None:
    """As `bulk_create`, but a relation must be given by its id, or have had one when it was given."""
    if not objects:
        return
    model = type(objects[0])
    with transaction.atomic(savepoint=False):
        for each, pk in zip(objects, _next_ids(model, len(objects)), strict=True):
            each.pk, each._state.adding, each._state.db = pk, False, connection.alias
        _insert(model, [field.attname for field in model._meta.concrete_fields], list(map(vars, objects)))


def insert(model: type[Model], rows: Sequence[Row]) -> None:
    """Each row gives every column but the id: there are no defaults."""
    _insert(model, [field.attname for field in model._meta.concrete_fields if not field.primary_key], rows)


def update(objects: Sequence[Model], names: Sequence[str]) -> None:
    """As `bulk_update`, whose one statement grows with the square of the rows."""
    if not objects:
        return
    model, quote = type(objects[0]), connection.ops.quote_name
    settings = ", ".join(f"{quote(column)} = %s" for column in _columns(model, names))
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {quote(model._meta.db_table)} SET {settings} WHERE id = %s",
            _adapted(model, [*names, "id"], list(map(vars, objects))),
        )


def copy(table: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values that are ready for the database, by its quickest way in."""
    quote = connection.ops.quote_name
    into = f"{quote(table)} ({', '.join(map(quote, columns))})"
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            # Many rows to a statement, as each statement reads and writes the table's sequence.
            row = f"({', '.join(['%s'] * len(columns))})"
            for batch in batches(batches(rows, max(1, _MOST_VALUES // len(columns))), _STATEMENTS_AT_ONCE):
                for size, alike in groupby(batch, len):
                    values = [list(chain.from_iterable(each)) for each in alike]
                    cursor.executemany(f"INSERT INTO {into} VALUES {', '.join([row] * size)}", values)
        else:
            with connection.wrap_database_errors, cursor.copy(f"COPY {into} FROM STDIN") as stream:
                for each in rows:
                    stream.write_row(each)


def _insert(model: type[Model], names: Sequence[str], rows: Sequence[Row]) -> None:
    if rows:
        copy(model._meta.db_table, _columns(model, names), _adapted(model, names, rows))


def _next_ids(model: type[Model], count: int) -> Sequence[int]:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            # The transaction has the only write lock, and the sequence follows the highest id that is inserted.
            cursor.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            first = cursor.fetchone()[0] + 1
            return range(first, first + count)
        cursor.execute(
            "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)",
            [model._meta.db_table, count],
        )
        return [pk for (pk,) in cursor.fetchall()]


def _columns(model: type[Model], names: Sequence[str]) -> list[str]:
    return [_field(model, name).column for name in names]


def _field(model: type[Model], name: str) -> Any:
    return model._meta.get_field(name)


def _adapted(model: type[Model], names: Sequence[str], rows: Sequence[Row]) -> list[tuple[Any, ...]]:
    columns = []
    for name in names:
        values, adapt = map(itemgetter(name), rows), _adapter(_field(model, name))
        columns.append(map(adapt, values) if adapt else values)
    return list(zip(*columns, strict=True))


def _adapter(field: Any) -> Callable[[Any], Any] | None:
    """None where the drivers take the value as it is."""
    if isinstance(field, JSONField):
        return _json
    if isinstance(field, DateField | UUIDField):
        database = transaction.get_connection()
        prepared = cache(lambda value, fold: field.get_db_prep_save(value, database))
        # The autumn's two 01:30s in one zone are equal to Python.
        return lambda value: prepared(value, getattr(value, "fold", 0))
    return (lambda value: getattr(value, "value", value)) if field.choices else None


def _json(value: Any) -> str | None:
    return None if value is None else to_json(value).decode()
