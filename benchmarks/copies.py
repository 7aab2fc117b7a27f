"""Many contracts from a few, by having the database copy their rows. Settling 100,000 would take minutes."""

from django.db import connection, transaction
from django.db.models import Field, Max, Model

from benchmarks.utility import analyse
from billing.models import Settlement, Statement, StatementLine
from dr_programs.models import Contact, Contract, ContractMeter, ContractTerms, Customer, Meter, Participation
from notifications.models import Delivery, Notice

_COPIED: list[type[Model]] = [
    *(Customer, Meter, Contract, ContractTerms, ContractMeter, Contact, Participation),
    *(Notice, Delivery, Settlement, Statement, StatementLine),
]
_NAMES = [(Customer, "account"), (Statement, "account"), (Meter, "number")]


def multiply(times: int) -> None:
    """All but the readings. The ids are set here, so nothing more can be added to these tables on PostgreSQL."""
    last_ids = {model: model._default_manager.aggregate(last=Max("pk"))["last"] for model in _COPIED}
    copies = f"WITH RECURSIVE copies(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM copies WHERE n < {times - 1})"
    with transaction.atomic(), connection.cursor() as cursor:
        for model in _COPIED:
            fields = model._meta.concrete_fields
            columns = ", ".join(f'"{field.column}"' for field in fields)
            values = ", ".join(_value(field, last_ids) for field in fields)
            table = model._meta.db_table
            cursor.execute(f"{copies} INSERT INTO {table} ({columns}) SELECT {values} FROM copies CROSS JOIN {table}")
            if connection.vendor == "postgresql":
                # Or the commit would check its keys by the plans that suited a hundred rows.
                cursor.execute(f"ANALYZE {table}")
    analyse()


def _value(field: "Field[object, object]", last_ids: dict[type[Model], int]) -> str:
    column, target = f'"{field.column}"', field.model if field.primary_key else field.related_model
    if target in last_ids:
        return f"{column} + n * {last_ids[target]}"
    return f"'X' || n || '-' || {column}" if (field.model, field.name) in _NAMES else column
