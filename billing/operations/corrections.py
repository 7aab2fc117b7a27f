"""Marking settled months as out of date when something behind them changes."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from billing.models import OutOfDate, Settlement
from dr_programs.signals import Correction


def receive(news: Correction, **signal: Any) -> None:
    months = (news.from_month, news.through_month)
    settlements = Settlement.objects.filter(contract__in=news.contracts.values("pk"), month__range=months)
    if news.during:
        settlements = settlements.filter(reads_from__lt=news.during.end, reads_until__gt=news.during.start)
    mark(settlements.values_list("pk", flat=True), news.cause, news.at)


def mark(settlement_ids: Iterable[int], cause: str, at: datetime) -> None:
    OutOfDate.objects.bulk_create((OutOfDate(settlement_id=pk, cause=cause, at=at) for pk in set(settlement_ids)), 2000)
