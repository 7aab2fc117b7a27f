"""What is known of meters' readings: how complete they are, and where each came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from billing.curves import Curve
from billing.models import Import, ImportedSeries
from billing.queries.readings import layers, stored_readings
from billing.readers.series import SCALE
from billing.readings import Quality
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import add_months, month_of
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period, floor
from dr_programs.models import Event, Meter, Participation, Program


def calendar_of(meter: Meter) -> Calendar:
    program = Program.objects.filter(contracts__meters__meter=meter).first()
    return program.calendar if program else Calendar(timezone.get_default_timezone())


def events_of_meters(meter_ids: Sequence[int], span: Period) -> QuerySet[Event]:
    """Those, of any program, in which a contract with one of these meters had a part."""
    parts = Participation.objects.filter(contract__meters__meter__in=meter_ids)
    return Event.objects.standing().overlapping(span).filter(pk__in=parts.values("event"))


@dataclass(frozen=True)
class DayCoverage:
    day: date
    half_hours: int
    missing: int
    spikes: int
    estimated: int

    @property
    def state(self) -> str:
        states = {
            "empty": self.missing == self.half_hours,
            "gaps": self.missing,
            "spikes": self.spikes,
            "estimated": self.estimated,
        }
        return next((state for state, applies in states.items() if applies), "complete")


def coverage(meters: Sequence[Meter], channel: str, month: date) -> dict[Meter, list[DayCoverage]]:
    """By the days of the site's time zone, so that all meters have the same."""
    calendar = Calendar(timezone.get_default_timezone())
    period = calendar.span(month, add_months(month, 1) - DAY)
    readings = stored_readings([meter.pk for meter in meters], channel, period)
    found = {}
    for meter in meters:
        curve = Curve.of([(1, readings[meter.pk].half_hours())], period)
        marks = (curve.missing, curve.spikes, curve.estimated)
        found[meter] = [
            DayCoverage(day, slots.stop - slots.start, *(int(mark[slots].sum()) for mark in marks))
            for day in calendar.days(period)
            for slots in [curve.slots(calendar.day(day))]
        ]
    return found


def spikes_on(meter: Meter, channel: str, day: date, calendar: Calendar) -> list[Period]:
    """Judged against the day's month, as coverage judges them."""
    month = calendar.span(month_of(day), add_months(month_of(day), 1) - DAY)
    curve = Curve.of([(1, stored_readings([meter.pk], channel, month)[meter.pk].half_hours())], month)
    return [run for run in curve.runs(curve.spikes) if run.overlaps(calendar.day(day))]


@dataclass(frozen=True)
class Version:
    value: Decimal
    is_estimated: bool
    source: Import
    counts: bool


def reading_history(meter: Meter, channel: str, period: Period) -> dict[Period, list[Version]]:
    """Every value that each interval has had, the latest first, with its import. Reversed ones are among them."""
    series = ImportedSeries.objects.filter(
        meter=meter, channel=channel, starts_at__lt=period.end, ends_at__gt=period.start
    )
    rows = list(series.exclude(source__applied=None).select_related("source").order_by("-source__applied"))
    found = dict(layers({row.pk: row.minutes for row in rows}, period))
    history: dict[Period, list[Version]] = {}
    lengths: dict[datetime, int] = {}
    for row in rows:
        if layer := found.get(row.pk):
            cells = (layer.starts(layer.present), layer.values[layer.present], layer.quality[layer.present])
            for seconds, value, quality in zip(*(array.tolist() for array in cells), strict=True):
                if (start := datetime.fromtimestamp(seconds, period.start.tzinfo)) in period:
                    interval = Period.of(start, row.minutes * MINUTE)
                    hour = floor(start, HOUR)
                    # As in `Readings.lay`, the latest import to touch an hour decides its interval length.
                    counts = not row.source.reversed and lengths.setdefault(hour, row.minutes) == row.minutes
                    counts = counts and not any(version.counts for version in history.get(interval, []))
                    version = Version(Decimal(value) / SCALE, quality == Quality.ESTIMATED, row.source, counts)
                    history.setdefault(interval, []).append(version)
    return dict(sorted(history.items()))
