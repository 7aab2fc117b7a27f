"""Rows that the database itself refuses to change, so that no route can: issued statements, and the log.

The triggers are taken off before each `migrate` and put back after it, because SQLite drops a table's triggers when
a migration rebuilds it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from django.apps import AppConfig
from django.db import connections
from django.db.models.signals import post_migrate, pre_migrate

_MESSAGE = "This record is permanent and cannot be changed or deleted."


@dataclass(frozen=True)
class Seal:
    table: str
    when: str = "1 = 1"
    """SQL, in which `{row}` is the row."""
    against: tuple[str, ...] = ("UPDATE", "DELETE")

    def _condition(self, action: str) -> str:
        rows = {"INSERT": ["NEW"], "DELETE": ["OLD"], "UPDATE": ["OLD", "NEW"] if "INSERT" in self.against else ["OLD"]}
        return " OR ".join(f"({self.when.format(row=row)})" for row in rows[action])

    def put_on(self, vendor: str) -> Iterator[str]:
        for action in self.against:
            name = f"seal_{self.table}_{action.lower()}"
            trigger = f"CREATE TRIGGER {name} BEFORE {action} ON {self.table} FOR EACH ROW"
            if vendor == "sqlite":
                yield f"{trigger} WHEN {self._condition(action)} BEGIN SELECT RAISE(ABORT, '{_MESSAGE}'); END"
                continue
            yield (
                f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
                f"IF {self._condition(action)} THEN RAISE integrity_constraint_violation USING MESSAGE = '{_MESSAGE}'; "
                f"END IF; RETURN {'OLD' if action == 'DELETE' else 'NEW'}; END $$"
            )
            yield f"{trigger} EXECUTE FUNCTION {name}()"

    def take_off(self, vendor: str) -> Iterator[str]:
        for action in self.against:
            on_table = "" if vendor == "sqlite" else f" ON {self.table}"
            yield f"DROP TRIGGER IF EXISTS seal_{self.table}_{action.lower()}{on_table}"


_SEALS: list[Seal] = []


def keep_sealed(app: AppConfig, *seals: Seal) -> None:
    if not _SEALS:
        pre_migrate.connect(unseal, sender=app)
        post_migrate.connect(seal, sender=app)
    _SEALS.extend(seals)


def seal(using: str, **signal: Any) -> None:
    unseal(using)
    _run(using, "put_on")


def unseal(using: str, **signal: Any) -> None:
    _run(using, "take_off")


def _run(using: str, step: str) -> None:
    connection = connections[using]
    tables = connection.introspection.table_names()
    with connection.cursor() as cursor:
        for each in _SEALS:
            for statement in getattr(each, step)(connection.vendor) if each.table in tables else ():
                cursor.execute(statement)
