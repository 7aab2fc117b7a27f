"""The folder in which one installation keeps its data."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def open_home() -> Path:
    home = Path(os.environ.get("FIRMLOAD_HOME") or "~/.firmload").expanduser().resolve()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise SystemExit(f"Cannot use {home} as FIRMLOAD_HOME: {error.strerror}.") from None
    return home


def kept_secret(path: Path, make: Callable[[], str] = lambda: secrets.token_urlsafe(50)) -> str:
    """The text in this file, which is made on first use and is readable by its owner alone."""
    if not path.exists():
        # Linking a finished file cannot overwrite, so processes that start together agree on one secret.
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, suppress(FileExistsError):
            draft.write(make())
            draft.flush()
            os.link(draft.name, path)
    return path.read_text()
