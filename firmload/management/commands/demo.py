from typing import Any

from django.core.management.base import CommandError
from django.utils import timezone

from dr_programs.refusals import Refusal
from firmload.demo.loading import load_demo
from firmload.management.commands import serve
from firmload.processes import PARTS


class Command(serve.Command):
    help = "Loads an invented utility dated from today, calls an event, and serves it on this machine."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--no-serve", action="store_true", help="load the demo and stop")

    def handle(self, *args: Any, **options: Any) -> None:
        options["host"] = "127.0.0.1"
        if not options["no_serve"]:
            self.check_port(options)
        self.stderr.write("Loading the demo ...", style_func=str)
        self.migrate()
        try:
            greeting = load_demo(timezone.now())
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        if options["no_serve"]:
            self.stdout.write(
                "\n".join([*greeting, "Its notices go out once `firmload serve` or the demo is running."])
            )
        else:
            self.serve(options, PARTS, greeting)
