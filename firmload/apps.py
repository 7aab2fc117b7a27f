from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "firmload"

    def ready(self) -> None:
        from firmload.celery import app

        # Every thread of the web server publishes through this app, and not Celery's unconfigured one.
        app.set_default()
