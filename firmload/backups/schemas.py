"""The tables as some set of migrations left them, which may be an earlier release's."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState
from django.db.models import AutoField, Field, Model

from dr_programs.figures import listed
from dr_programs.refusals import Refusal
from dr_programs.seals import unseal

Key = tuple[str, str]

OF_THE_MOMENT = {"firmload_heartbeat"}
"""Tables whose rows are true only of the processes that wrote them."""


class Schema:
    def __init__(self, migrations: Iterable[Key], whose: str) -> None:
        """Refuses migrations that this release cannot account for. `whose` starts the message."""
        self._executor = MigrationExecutor(connection)
        loader, named = self._executor.loader, set(migrations)
        for key, squashed in loader.replacements.items():
            if named >= set(squashed.replaces):
                named = named - set(squashed.replaces) | {key}
        if unknown := named - set(loader.graph.nodes):
            names = listed(".".join(key) for key in sorted(unknown))
            raise Refusal(f"{whose} has migrations that this release lacks ({names}). Install a release that has them.")
        if skipped := {parent.key for key in named for parent in loader.graph.node_map[key].parents} - named:
            raise Refusal(f"{whose} skips the migration {'.'.join(min(skipped))}, on which later ones rest.")
        self.migrations = sorted(named)

    @classmethod
    def of_database(cls) -> "Schema":
        return cls(MigrationRecorder(connection).applied_migrations(), "The database")

    @cached_property
    def _plan(self) -> list[tuple[Migration, bool]]:
        whole = self._executor.migration_plan(self._executor.loader.graph.leaf_nodes(), clean_start=True)
        return [step for step in whole if (step[0].app_label, step[0].name) in self.migrations]

    @cached_property
    def tables(self) -> dict[str, type[Model]]:
        state = ProjectState(real_apps=self._executor.loader.unmigrated_apps)
        for migration, _ in self._plan:
            migration.mutate_state(state, preserve=False)
        models = state.apps.get_models(include_auto_created=True)
        return {m._meta.db_table: m for m in models if m._meta.managed and not m._meta.proxy}

    def create(self) -> None:
        """In a database that has none of it. No signal is sent, so the tables are empty and unsealed."""
        MigrationExecutor(connection).migrate(self.migrations, plan=self._plan)

    def drop(self) -> None:
        with connection.schema_editor() as editor:
            unseal(connection.alias)
            for table in self.tables:
                editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
            MigrationRecorder(connection).flush()


def columns_of(model: type[Model]) -> "dict[str, Field[Any, Any]]":
    return {str(field.column): field for field in model._meta.local_fields if field.concrete}


def last_id(model: type[Model]) -> int | None:
    if not isinstance(model._meta.pk, AutoField):
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
        else:
            cursor.execute(f"SELECT last_value FROM {_sequence(model)} WHERE is_called")
        (counted,) = cursor.fetchone() or [None]
    # A row that was given its id by hand is not counted by PostgreSQL.
    return max(counted or 0, model._base_manager.order_by("-pk").values_list("pk", flat=True).first() or 0)


def set_last_id(model: type[Model], last: int) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [model._meta.db_table, last])
        else:
            cursor.execute("SELECT setval(%s, %s, false)", [_sequence(model), last + 1])


def _sequence(model: type[Model]) -> str:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_get_serial_sequence(%s, %s)", [model._meta.db_table, model._meta.pk.column])
        return str(cursor.fetchone()[0])
