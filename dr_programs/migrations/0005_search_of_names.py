"""On PostgreSQL, indexes for a search by part of a customer's name or account. Without them it is only slower."""

from typing import Any

from django.db import DatabaseError, migrations, transaction

COLUMNS = ("name", "account")


def add(apps: Any, schema_editor: Any) -> None:
    if schema_editor.connection.vendor != "postgresql":
        return
    try:
        with transaction.atomic(schema_editor.connection.alias):
            schema_editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
            for column in COLUMNS:
                schema_editor.execute(
                    f"CREATE INDEX part_of_{column} ON dr_programs_customer USING gin (upper({column}) gin_trgm_ops)"
                )
    except DatabaseError:
        # The extension is not installed, or this role may not add it.
        return


def remove(apps: Any, schema_editor: Any) -> None:
    for column in COLUMNS:
        schema_editor.execute(f"DROP INDEX IF EXISTS part_of_{column}")


class Migration(migrations.Migration):
    dependencies = [("dr_programs", "0004_counting_indexes")]

    operations = [migrations.RunPython(add, remove)]
