"""What a contract chose for one kind of event."""

from dataclasses import dataclass
from decimal import Decimal

from dr_programs.calendars.periods import HOUR, Period


@dataclass(frozen=True)
class Option:
    limit_hours: int
    most_days: int | None = None
    minimum_price: Decimal | None = None
    """$/kWh."""

    def within_limit(self, period: Period) -> Period:
        return Period.of(period.start, min(period.length, self.limit_hours * HOUR))
