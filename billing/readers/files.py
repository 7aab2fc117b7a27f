from typing import BinaryIO

from billing.readers.delimited import read_delimited
from billing.readers.notes import Notes
from billing.readers.series import Contents, ReadOptions
from billing.readers.table import read_table


def read(source: BinaryIO, options: ReadOptions) -> Contents:
    notes = Notes()
    series = read_table(read_delimited(source, notes), options, notes)
    return Contents(series, notes.warnings, notes.layout)
