from argparse import ArgumentTypeError
from datetime import date
from typing import Any

from django.utils import timezone

from billing.operations.fetching import LOOK_BACK, fetch_prices
from firmload.management.base import COMMAND_LINE, DatabaseCommand


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"'{text}' is not a date such as 2025-06-24") from None


class Command(DatabaseCommand):
    help = "Fetches day-ahead and real-time hourly prices from PJM, for every price node that has a PJM id."

    def add_arguments(self, parser: Any) -> None:
        day = {"type": _day, "metavar": "YYYY-MM-DD"}
        parser.add_argument("--from", dest="first", help=f"the first day (default: {LOOK_BACK.days} days back)", **day)
        parser.add_argument("--to", dest="last", help="the last day, included (default: tomorrow)", **day)

    def handle(self, *args: Any, **options: Any) -> None:
        fetched = fetch_prices(first=options["first"], last=options["last"], at=timezone.now(), by=COMMAND_LINE)
        for (node, market), hours in fetched.found.items():
            self.stdout.write(f"{node}, {market.replace('_', '-')}: prices for {hours:,} of {fetched.hours:,} hours.")
        self.stdout.write(f"Imported {fetched.record.tally}." if fetched.record else "Nothing is new.")
        for warning in fetched.warnings:
            self.stderr.write(f"warning: {warning}")
