"""What an import's changes reach: settled months, issued months, and readings that a person had corrected."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from billing.models import Import, ImportedSeries, Settlement, Statement
from billing.queries.changes import Change
from billing.queries.imports import PRICE_CHANNELS
from dr_programs.calendars.periods import Period, open_ended
from dr_programs.models.counters import in_effect


def settlements_reached(
    record: Import, changes: Iterable[tuple[ImportedSeries, Sequence[Period]]], among: QuerySet[Settlement]
) -> dict[int, date]:
    """By id, the month of each that read one of these series during one of its periods."""
    changed: dict[object, list[Period]] = defaultdict(list)
    for row, periods in changes:
        changed[row.name if row.channel in PRICE_CHANNELS else row.meter_id] += periods
    if not (every := [period for each in changed.values() for period in each]):
        return {}
    near = among.filter(
        reads_from__lt=max(each.end for each in every), reads_until__gt=min(each.start for each in every)
    )
    own, link, node = (
        ("pk", "month", "reads_from", "reads_until"),
        "contract__meters__",
        "contract__program__price_node__name",
    )
    by_meter = near.filter(contract__meters__meter__in=record.series.values("meter"))
    by_node = near.filter(uses_prices=True, **{f"{node}__in": record.series.values("name")})
    candidates: list[tuple[Any, ...]] = [
        *by_meter.values_list(*own, f"{link}meter", f"{link}starts_at", f"{link}ends_at"),
        *((*row, None, None) for row in by_node.values_list(*own, node)),
    ]
    return {
        pk: month
        for pk, month, start, end, key, counts_from, counts_until in candidates
        if (read := Period(start, end).common(open_ended(counts_from, counts_until)))
        and any(map(read.overlaps, changed[key]))
    }


def billed_months(record: Import, found: Sequence[Change]) -> list[str]:
    """The issued months in which it would replace a value. Filling a gap replaces nothing."""
    issued = Statement.objects.filter(settlement=OuterRef("pk"), status=Statement.Status.ISSUED)
    changes = [(each.series, each.replaced) for each in found]
    months = settlements_reached(record, changes, Settlement.objects.filter(Exists(issued))).values()
    return [f"{month:%Y-%m}" for month in sorted(set(months))]


def corrections_undone(record: Import, found: Sequence[Change]) -> list[Import]:
    """The corrections, made by people with a reason, whose values it would replace."""
    replaced: dict[tuple[int | None, str], list[Period]] = defaultdict(list)
    for each in found:
        replaced[each.series.meter_id, each.series.channel] += each.replaced
    if not any(replaced.values()):
        return []
    by_hand = ImportedSeries.objects.filter(
        in_effect("source", None), meter__in=record.series.values("meter"), estimated=0, source__file=""
    ).exclude(source__reason="")
    hit = (
        row
        for row in by_hand.select_related("source")
        if any(map(row.period.overlaps, replaced[row.meter_id, row.channel]))
    )
    return list(dict.fromkeys(row.source for row in hit))
