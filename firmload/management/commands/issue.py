from typing import Any

from django.utils import timezone

from billing.operations.runs import start_issuing
from firmload.management.base import COMMAND_LINE, MonthCommand


class Command(MonthCommand):
    help = "Approves and issues a month's drafts."

    def handle(self, *args: Any, **options: Any) -> None:
        self.see_through(start_issuing(self.chosen_statements(options), at=timezone.now(), by=COMMAND_LINE))
