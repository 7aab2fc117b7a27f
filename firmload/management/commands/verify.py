import re
import tempfile
import textwrap
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from billing.signing import fingerprint
from dr_programs.figures import dollars
from firmload.replay.database import throwaway_databases
from firmload.replay.signatures import public_key
from firmload.replay.verification import Verdict, verify

_MOST_UNPACKED_BYTES = 2 << 30


class Command(BaseCommand):
    help = "Checks that each audit bundle is unaltered, and replays to its statement. It exits 0 only if all do."
    requires_system_checks = []

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("bundles", nargs="+", type=Path, metavar="BUNDLE", help="a folder, or a downloaded ZIP")
        parser.add_argument("--key", help="the signer to require: a fingerprint, or a file with the public key")

    def handle(self, *args: Any, **options: Any) -> None:
        key, verdicts = "" if options["key"] is None else _fingerprint_of(options["key"]), []
        with throwaway_databases() as fresh_database:
            for path in options["bundles"]:
                for verdict in _verdicts(path, key, fresh_database):
                    self.stdout.write(_text(verdict, is_key_known=bool(key)))
                    verdicts.append(verdict)
        if failed := sum(bool(verdict.faults) for verdict in verdicts):
            raise CommandError(f"{failed} of {len(verdicts)} did not verify.")


def _verdicts(path: Path, key: str, fresh_database: Callable[[], AbstractContextManager[Any]]) -> Iterator[Verdict]:
    try:
        with _folders_in(path) as folders:
            for folder in folders:
                with fresh_database():
                    yield verify(folder, key=key)
    except CommandError as error:
        yield Verdict(path.name, "", [str(error)])


def _text(verdict: Verdict, *, is_key_known: bool) -> str:
    lines = list(verdict.faults)
    if verdict.signer:
        advice = "" if is_key_known else " Compare it with the statement's PDF, or give it as --key."
        lines.append(f"Signed by the key {verdict.signer}.{advice}")
    elif not verdict.faults:
        lines.append("It is unsigned, so nothing shows who made it or that its files are the original ones.")
    if not verdict.faults:
        lines.append(f"It replays to its statement's {dollars(verdict.total or 0)}.")
    state = "FAILED" if verdict.faults else "verified" if verdict.signer else "verified as unsigned"
    # A bundle's title is its maker's text, and must not be able to draw a verdict of its own.
    text = [f"{verdict.title}: {state}", *(f"  {line}" for line in lines)]
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in text)


def _fingerprint_of(given: str) -> str:
    if re.fullmatch("[0-9a-f]{32}", digits := re.sub(r"[\s:-]", "", given.lower())):
        return " ".join(textwrap.wrap(digits, 4))
    try:
        return fingerprint(public_key(Path(given).read_bytes()))
    except (OSError, ValueError):
        raise CommandError(
            f"--key '{given}' is neither a fingerprint of 32 digits nor a file with a public key."
        ) from None


@contextmanager
def _folders_in(path: Path) -> Iterator[list[Path]]:
    """The bundle itself, or each one that a folder or a ZIP holds."""
    with tempfile.TemporaryDirectory() as scratch:
        if path.is_file() and path.name != "case.toml":
            _unpack(path, folder := Path(scratch, path.stem))
        elif not (folder := path.parent if path.is_file() else path).is_dir():
            raise CommandError(f"There is no {path}.")
        inner = [each for each in sorted(folder.iterdir()) if each.is_dir() and each.name != "__MACOSX"]
        yield [folder] if (folder / "case.toml").exists() or not inner else inner


def _unpack(path: Path, folder: Path) -> None:
    folder.mkdir()
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise CommandError(f"{path} unpacks to more than 2 GB. Unpack it yourself, and verify its folders.")
            archive.extractall(folder)
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise CommandError(f"{path} is not a bundle's folder or a sound ZIP: {error}") from None
