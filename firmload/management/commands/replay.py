import json
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from firmload.replay.database import throwaway_databases
from firmload.replay.format import BadCase
from firmload.replay.player import replay
from firmload.replay.results import as_json, as_text


class Command(BaseCommand):
    help = "Settles each case in a throwaway database, through the same operations as the console."
    requires_system_checks = []

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("cases", nargs="+", type=Path, metavar="CASE", help="a folder that holds a case.toml")
        parser.add_argument("--json", action="store_true", help="print one line of JSON for each case")

    def handle(self, *args: Any, **options: Any) -> None:
        faults = []
        with throwaway_databases() as fresh_database:
            for path in options["cases"]:
                with fresh_database():
                    try:
                        result = replay(path)
                    except BadCase as fault:
                        faults.append(f"{path}: {fault}")
                        # Line N of the output always belongs to case N.
                        if options["json"] and len(options["cases"]) > 1:
                            self.stdout.write(json.dumps({"error": faults[-1], "decisions": {}, "statements": []}))
                        continue
                    self.stdout.write(json.dumps(as_json(result)) if options["json"] else as_text(result))
        if faults:
            raise CommandError("\n".join(faults))
