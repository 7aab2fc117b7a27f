"""The command-line options that tell a reader about a file."""

from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from billing.readers.series import ROLES, UNITS, Option, ReadOptions, Unreadable

FLAGS: dict[Option, str] = {
    "timezone": "--timezone ZONE",
    "stamps": "--stamps start|end",
    "unit": f"--unit {'|'.join(UNITS)}",
    "date_order": "--date-order dmy|mdy",
    "columns": "--column HEADING=ROLE",
}


def add_read_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--timezone", metavar="ZONE", help="the zone of stamps that have no offset (default: America/New_York)"
    )
    parser.add_argument(
        "--stamps", choices=("start", "end"), type=str.lower, help="which end of its interval a stamp marks"
    )
    parser.add_argument("--unit", choices=UNITS, type=str.lower, help="the unit of the values")
    parser.add_argument(
        "--date-order", choices=("dmy", "mdy"), type=str.lower, help="whether the day or the month comes first"
    )
    parser.add_argument(
        "--column",
        action="append",
        type=_column,
        metavar="HEADING=ROLE",
        help=f"what a column, given by its heading or number, holds: {', '.join(ROLES)}; may be repeated",
    )


def _column(text: str) -> tuple[str, str]:
    heading, _, role = text.rpartition("=")
    if not heading.strip():
        raise ArgumentTypeError(f"'{text}' is not a heading and a role, such as 'Verbrauch=kwh' or '3=ignore'")
    return heading.strip(), role.strip()


def read_options(options: dict[str, Any]) -> ReadOptions:
    return ReadOptions(
        timezone=options["timezone"],
        stamps=options["stamps"],
        unit=options["unit"],
        date_order=options["date_order"],
        columns=dict(options["column"] or ()) or None,
    )


def explain(error: Unreadable) -> str:
    """The refusal, with the flag that settles it."""
    return f"{error} Use {FLAGS[error.option]}." if error.option else str(error)
