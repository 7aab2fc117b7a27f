from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import DatabaseError, connection

from dr_programs.figures import listed
from dr_programs.library import shipped_tariffs
from dr_programs.models import OwnTariff
from dr_programs.models.tariffs import LONGEST_SOURCE
from dr_programs.operations.tariffs import checked_tariff
from dr_programs.queries.tariffs import Listing, adoptable, listings
from dr_programs.refusals import Refusal
from dr_programs.tariffs.description import description_text


class Command(BaseCommand):
    help = "Lists the tariffs, describes one in plain words, or checks a tariff file. Stores nothing."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name", nargs="?", help="the tariff to describe")
        parser.add_argument("--toml", action="store_true", help="print the named tariff's file, to copy and edit")
        parser.add_argument("--check", type=Path, metavar="FILE", help="validate a tariff file, and describe it")

    def handle(self, *args: Any, **options: Any) -> None:
        name, path = options["name"], options["check"]
        if name and path:
            raise CommandError("Give a tariff's name or --check FILE, and not both.")
        if options["toml"] and not name:
            raise CommandError("--toml needs the name of a tariff.")
        if path:
            self._describe(_read(path), str(path))
        elif not name:
            self._list(listings(with_own=self._has_own_tariffs()))
        elif options["toml"]:
            self.stdout.write(self._source(name))
        else:
            self._describe(self._source(name), name)

    def _list(self, found: list[Listing]) -> None:
        width = max(len(each.name) for each in found)
        for each in found:
            self.stdout.write(f"{each.name:{width}}  {each.title}{' (your own)' if each.is_own else ''}")

    def _source(self, name: str) -> str:
        with_own = name not in shipped_tariffs() and self._has_own_tariffs()
        sources = {each.name: each.source for each in adoptable(with_own=with_own)}
        if name not in sources:
            raise CommandError(f"There is no tariff named '{name}'. The tariffs are {listed(sources, at_most=50)}.")
        return sources[name]

    def _describe(self, source: str, where: str) -> None:
        try:
            self.stdout.write(description_text(checked_tariff(source)))
        except Refusal as refusal:
            lines = [f"{where}: {breach.message}" for breach in refusal.breaches]
            raise CommandError("\n".join(["The tariff is not valid.", *lines])) from None

    def _has_own_tariffs(self) -> bool:
        # Connecting to SQLite would make its file.
        file = str(connection.settings_dict["NAME"])
        if connection.vendor == "sqlite" and "memory" not in file and not Path(file).exists():
            return False
        try:
            return OwnTariff._meta.db_table in connection.introspection.table_names()
        except DatabaseError as error:
            self.stderr.write(f"Your own tariffs are left out, as the database failed: {error}")
            return False


def _read(path: Path) -> str:
    try:
        with path.open(encoding="utf-8-sig") as file:
            text = file.read(LONGEST_SOURCE + 1)
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror or error}.") from None
    except UnicodeDecodeError:
        raise CommandError(f"{path}: it is not UTF-8 text, which a tariff file must be.") from None
    if len(text) > LONGEST_SOURCE:
        raise CommandError(f"{path}: a tariff file can have at most {LONGEST_SOURCE:,} characters.")
    return text
