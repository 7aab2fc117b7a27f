"""How much a reader takes on. Each limit is far above a month of a large utility's data."""

from billing.readers.series import Unreadable

MEGABYTE = 1024 * 1024

FILE_BYTES = 2048 * MEGABYTE
"""A file, and everything that a ZIP unpacks to."""
XML_BYTES = 512 * MEGABYTE
WORKBOOK_BYTES = 512 * MEGABYTE
"""A workbook once unpacked."""
WORKBOOK_CELLS = 30_000_000
"""The rectangle from A1 to a sheet's last cell, which is held in memory whole."""
ZIP_MEMBERS = 5_000
LINE_BYTES = MEGABYTE
COLUMNS = 5_000
ROWS = 60_000_000
READINGS = 100_000_000
SERIES = 100_000
STAMPS = 2_000_000
"""Different dates and times in one table."""
TEXT_ROWS = 1_000
"""Rows in succession that hold no readings."""
RUNS = 100_000
"""Stretches of data between titles, headers or totals in one table."""
CHUNK_CELLS = 32_000_000
"""The rectangle of a few megabytes of text, which only a very ragged table makes large."""
XML_ENTRIES = 1_000_000
XML_DEPTH = 50


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise Unreadable(f"The file has more than {limit:,} {things}. Split it into smaller files.")


def check_size(size: int, limit: int, subject: str) -> None:
    if size > limit:
        raise Unreadable(
            f"{subject} is larger than the limit of {limit // MEGABYTE:,} MB. Split it into smaller files."
        )
