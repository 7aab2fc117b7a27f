from typing import Any

from django.utils import timezone

from billing.models import Statement
from billing.operations.settlement import settle_months
from firmload.management.base import COMMAND_LINE, MonthCommand


class Command(MonthCommand):
    help = "Settles a month, and says what holds each statement that cannot be completed."

    def handle(self, *args: Any, **options: Any) -> None:
        contracts, first, last = (
            self.chosen_contracts(options),
            options["month"],
            options["through"] or options["month"],
        )
        outcome = settle_months(contracts, first=first, last=last, at=timezone.now(), by=COMMAND_LINE)
        held = Statement.objects.filter(
            contract__in=contracts, month__range=(first, last), status=Statement.Status.HELD
        )
        for statement in held.select_related("contract__customer", "contract__program").iterator():
            for hold in statement.holds:
                self.stdout.write(f"Held: {statement}: {hold['message']} [{hold['code']}]")
        self.stdout.write(f"{outcome[Statement.Status.DRAFT]:,} settled, {outcome[Statement.Status.HELD]:,} held.")
