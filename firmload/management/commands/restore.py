from pathlib import Path
from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError
from django.db import Error
from django.utils import timezone

from dr_programs.figures import count
from dr_programs.refusals import Refusal
from firmload.backups.reading import open_backup
from firmload.backups.restoring import restore


class Command(BaseCommand):
    help = "Restores a backup into an empty database of either kind, and brings it up to this release."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--check", action="store_true", help="only check that it is whole and can be opened")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with open_backup(options["file"]) as backup:
                if not options["check"]:
                    restore(backup, at=timezone.now())
        except Refusal as refusal:
            raise CommandError(f"{refusal}\nNothing was restored.") from None
        except OSError as error:
            raise CommandError(f"{error.filename or 'A file'}: {error.strerror}.\nNothing was restored.") from None
        except Error as error:
            raise CommandError(f"The database failed: {error}\nNothing was restored.") from None
        made = backup.manifest
        contents = (
            f"{count(made.rows, 'row')}, {count(len(made.files), 'upload')} and the secret key, "
            f"as of {timezone.localtime(made.made_at):%Y-%m-%d %H:%M %Z} (Firmload {made.release})"
        )
        if options["check"]:
            self.stdout.write(f"The backup is whole: {contents}.")
            return
        self.stdout.write(f"Restored {contents}.")
        try:
            call_command("migrate", verbosity=0, skip_checks=True)
        except Error as error:
            raise CommandError(f"It is not yet upgraded: {error}\nRun `firmload migrate`.") from None
