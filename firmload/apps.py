import gc
from contextlib import suppress
from typing import Any

from django.apps import AppConfig, apps
from django.core.management import call_command
from django.db.models.signals import post_migrate


class SiteConfig(AppConfig):
    name = "firmload"

    def ready(self) -> None:
        from billing.reports.exports import EXPORTS
        from firmload.accounts import history  # noqa: F401 - connects its receivers
        from firmload.celery import app
        from firmload.replay.bundle import write_bundles

        # Every thread of the web server publishes through this app, and not Celery's unconfigured one.
        app.set_default()
        EXPORTS["bundle"] = write_bundles
        # After the last app with models, by when every permission exists.
        last = [config for config in apps.get_app_configs() if config.models_module][-1]
        post_migrate.connect(_finish_database, sender=last)
        # Bulk work makes objects by the million, and the collector would keep searching all of Django for garbage.
        gc.freeze()
        gc.set_threshold(50_000, 2, 2)


def _finish_database(using: str, apps: Any = apps, **signal: Any) -> None:
    from firmload.roles import sync_roles

    call_command("createcachetable", database=using, verbosity=0)
    with suppress(LookupError):
        apps.get_model("auth", "Permission")
        sync_roles(using)
