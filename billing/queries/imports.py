"""What an import holds, and whom it concerns."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max, Min, Q, Sum
from django.utils import timezone

from billing.models import Import
from billing.readers.series import Channel
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import Period
from dr_programs.figures import count
from dr_programs.models import Contract

PRICE_CHANNELS = [channel.value for channel in Channel if channel.is_price]


def summary(record: Import) -> str:
    sums = record.series.filter(is_skipped=False).aggregate(
        values=Sum("count", default=0), added=Sum("new", default=0), changed=Sum("corrected", default=0)
    )
    values, new, corrected = sums["values"], sums["added"], sums["changed"]
    return f"{count(values, 'value')}: {new:,} new, {corrected:,} corrected, {values - new - corrected:,} unchanged"


@dataclass(frozen=True)
class MonthsToSettle:
    first: date
    last: date
    account: str
    """Empty if several are concerned."""


def months_to_settle(record: Import) -> MonthsToSettle | None:
    """The months in which some contract is settled from the import's meters or nodes."""
    series = record.series.filter(is_skipped=False)
    span = series.aggregate(start=Min("starts_at"), end=Max("ends_at"))
    calendar = Calendar(timezone.get_default_timezone())
    first, last = calendar.day_of(span["start"]), calendar.last_day(Period(span["start"], span["end"]))
    nodes = series.filter(channel__in=PRICE_CHANNELS).values("name")
    concerned = Q(meters__meter__in=series.values("meter")) | Q(program__price_node__name__in=nodes)
    contracts = Contract.objects.covering(first, last).filter(concerned)
    if not (accounts := list(contracts.values_list("customer__account", flat=True).distinct()[:2])):
        return None
    first = max(first, contracts.aggregate(start=Min("starts_on"))["start"])
    return MonthsToSettle(month_of(first), month_of(last), accounts[0] if len(accounts) == 1 else "")
