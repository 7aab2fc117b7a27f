"""Writing a file that is whole or absent, whenever the disk fills or the process dies."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO


@contextmanager
def whole_or_absent(path: Path) -> Iterator[IO[bytes]]:
    """Only its owner can read it."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".firmload-", suffix=".part")
    try:
        with os.fdopen(handle, "w+b") as file:
            yield file
            file.flush()
            os.fsync(handle)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
