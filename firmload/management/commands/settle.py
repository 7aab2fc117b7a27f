from typing import Any

from django.utils import timezone

from billing.operations.runs import start_settling
from firmload.management.base import COMMAND_LINE, MonthCommand


class Command(MonthCommand):
    help = "Settles a month into drafts, and says what holds each statement that cannot be completed."

    def handle(self, *args: Any, **options: Any) -> None:
        first, last = self.months(options)
        run = start_settling(self.chosen_contracts(options), first=first, last=last, at=timezone.now(), by=COMMAND_LINE)
        self.see_through(run)
        self.report_held(options)
