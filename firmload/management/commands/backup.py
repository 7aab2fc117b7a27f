from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import Error
from django.utils import timezone

from dr_programs.figures import count
from dr_programs.refusals import Refusal
from firmload.backups.writing import write_backup


class Command(BaseCommand):
    help = "Writes the database, the uploads and the secret key to one file, while Firmload runs. Prints its path."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("path", type=Path, metavar="PATH", help="a new file, or a folder in which to name one")

    def handle(self, *args: Any, **options: Any) -> None:
        at, path = timezone.now(), options["path"]
        try:
            if path.is_dir():
                path /= f"firmload-{at:%Y%m%dT%H%M%SZ}.zip"
            manifest = write_backup(path, at=at, warn=self.stderr.write)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        except OSError as error:
            other = f" ({error.filename})" if error.filename and not str(error.filename).endswith(".part") else ""
            raise CommandError(f"Cannot write {path}: {error.strerror}{other}. No backup was made.") from None
        except Error as error:
            raise CommandError(f"The database failed, and no backup was made: {error}") from None
        self.stderr.write(
            f"Backed up {count(manifest.rows, 'row')}, {count(len(manifest.files), 'upload')} and the secret key. "
            "The file is not encrypted, and with it anyone can forge links and logins: keep it private. "
            "It has no settings, so keep settings.env too.",
            style_func=str,
        )
        self.stdout.write(str(path))
