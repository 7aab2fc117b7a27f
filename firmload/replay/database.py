"""A database that stands in for the real one, and is gone afterwards."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from django.apps import apps
from django.db import DEFAULT_DB_ALIAS, connections, transaction
from django.db.backends.sqlite3.base import DatabaseWrapper


@contextmanager
def throwaway_databases() -> Iterator[Callable[[], AbstractContextManager[None]]]:
    """Swaps this thread's connection for one in memory. Each use of the value starts from empty tables."""
    real = connections[DEFAULT_DB_ALIAS]
    settings = {**real.settings_dict, "ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:", "OPTIONS": {}}
    connections[DEFAULT_DB_ALIAS] = stand_in = DatabaseWrapper(settings)
    try:
        # Straight from the models, as the migrations take seconds to reach the same tables.
        with stand_in.schema_editor() as editor:
            for model in apps.get_models():
                if model._meta.managed and not model._meta.proxy:
                    editor.create_model(model)
        yield _rolled_back
    finally:
        stand_in.connection.close()
        connections[DEFAULT_DB_ALIAS] = real


@contextmanager
def _rolled_back() -> Iterator[None]:
    # Nothing commits, so no notice is ever handed to a worker.
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
