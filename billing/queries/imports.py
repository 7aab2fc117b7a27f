"""What an import holds, whom it concerns, and which saved mappings fit it."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date

from django.db.models import Exists, Max, Min, OuterRef, Q, Sum
from django.utils import timezone

from billing.models import Import, ImportedSeries, SavedMapping
from billing.models.readings import ONLY_METER
from billing.readers.series import Channel, Outline
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import Period
from dr_programs.figures import count, listed
from dr_programs.models import Contract, LogEntry, Meter

PRICE_CHANNELS = [channel.value for channel in Channel if channel.is_price]


def is_overtaken(record: Import) -> bool:
    """Whether an import of the same series and times has come, or been reversed, since this one's preview."""
    edition = record.compared_with or 0
    since = ImportedSeries.objects.filter(Q(source__applied__gt=edition) | Q(source__reversed__gt=edition))
    is_same = Q(meter=OuterRef("meter")) | Q(channel__in=PRICE_CHANNELS, name=OuterRef("name"))
    times = {"starts_at__lt": OuterRef("ends_at"), "ends_at__gt": OuterRef("starts_at")}
    overlapping = since.filter(is_same, channel=OuterRef("channel"), is_skipped=False, **times)
    return record.series.filter(Exists(overlapping), is_skipped=False).exists()


def summary(record: Import) -> str:
    sums = record.series.filter(is_skipped=False).aggregate(
        values=Sum("count", default=0), added=Sum("new", default=0), changed=Sum("corrected", default=0)
    )
    values, new, corrected = sums["values"], sums["added"], sums["changed"]
    return f"{count(values, 'value')}: {new:,} new, {corrected:,} corrected, {values - new - corrected:,} unchanged"


def reversal_of(record: Import) -> LogEntry | None:
    """An import's log ends with its reversal."""
    entries = LogEntry.objects.filter(subject_type=record._meta.label_lower, subject_id=record.pk)
    return entries.first() if record.reversed else None


def unmatched_names(record: Import) -> list[str]:
    """The file's names that have no meter; an empty one if it gives none."""
    unmatched = record.series.filter(meter=None, is_skipped=False).exclude(channel__in=PRICE_CHANNELS)
    return list(dict.fromkeys(unmatched.values_list("name", flat=True)))


def signature_of(outlines: list[Outline]) -> str:
    """The same for files whose tables have the same headings and state the same. Without headings there is none."""
    if not outlines or not all(any(outline.headings) for outline in outlines):
        return ""
    tables = sorted((outline.headings, outline.titles) for outline in outlines)
    return hashlib.sha256(json.dumps(tables).casefold().encode()).hexdigest()


def fitting_mappings(signature: str, meter_id: int | None) -> list[SavedMapping]:
    """One that was saved for a meter says nothing of another meter's clock, and is the best for its own."""
    alike = list(SavedMapping.objects.filter(signature=signature).exclude(signature=""))
    if not meter_id:
        return alike
    own = [mapping for mapping in alike if mapping.meters.get(ONLY_METER) == meter_id]
    return own or [mapping for mapping in alike if ONLY_METER not in mapping.meters]


def settings_text(source: Import | SavedMapping) -> str:
    """Everything that it tells the reader, for a person to check."""
    options = {name: value for name, value in source.options.items() if value}
    roles = options.pop("columns", {}) | options.pop("headings", {})
    columns = [f"'{key}' as {role}" for key, role in roles.items()]
    numbers = dict(Meter.objects.filter(pk__in=filter(None, source.meters.values())).values_list("pk", "number"))
    meters = [
        f"{'everything' if name == ONLY_METER else repr(name)} {f'to meter {numbers[pk]}' if pk else 'left out'}"
        for name, pk in source.meters.items()
        if pk is None or pk in numbers
    ]
    parts = [f"{name.replace('_', ' ').replace('timezone', 'time zone')} {value}" for name, value in options.items()]
    return "; ".join(filter(None, [*parts, listed(columns), listed(meters)])) or "nothing is overruled"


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
