import os
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError
from django.db import DatabaseError, connection

from firmload.management.base import require_migrated
from firmload.processes import PARTS, address, commands, require_free, supervise


class Command(BaseCommand):
    help = "Migrates, then runs the web server, the workers and the scheduler until stopped."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--host", default="127.0.0.1")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument(
            "--only", action="append", choices=PARTS, help="run just this part, without migrating; may be repeated"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        parts = options["only"] or PARTS
        if "web" in parts:
            self.check_port(options)
        self.migrate(only_check=bool(options["only"]))
        has_users = bool(options["only"]) or User.objects.exists()
        self.serve(
            options, parts, [] if has_users else ["There is no login yet. Make one with `firmload createsuperuser`."]
        )

    def check_port(self, options: dict[str, Any]) -> None:
        try:
            require_free(options["host"], options["port"])
        except (OSError, OverflowError) as error:
            why = os.strerror(error.errno) if isinstance(error, OSError) and error.errno and error.errno > 0 else error
            raise CommandError(
                f"Cannot listen on {address(options['host'], options['port'])}: {why}. Try another --port."
            ) from None

    def migrate(self, *, only_check: bool = False) -> None:
        try:
            if only_check:
                require_migrated()
            else:
                call_command("migrate", verbosity=0, skip_checks=True)
        except DatabaseError as error:
            raise CommandError(f"The database failed: {error}") from None

    def serve(self, options: dict[str, Any], parts: tuple[str, ...], greeting: list[str]) -> None:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(options["host"], options["host"])
        local = f"http://{address(host, options['port'])}"
        url = settings.FIRMLOAD_URL if "FIRMLOAD_URL" in os.environ else local

        def greet() -> None:
            where = f" at {url}/" if "web" in parts else ""
            self.stdout.write(
                "\n".join(
                    [f"Firmload is running{where}", *greeting, f"Data is in {settings.FIRMLOAD_HOME}. Ctrl-C stops it."]
                )
            )
            self.stdout.flush()

        if os.geteuid() == 0:
            self.stderr.write("Running as root. In production, use an account of its own.", style_func=str)
        connection.close()
        children = {
            name: command for name, command in commands(options["host"], options["port"]).items() if name in parts
        }
        supervise(children, url=url, health_url=f"{local}/healthz" if "web" in parts else None, on_ready=greet)
