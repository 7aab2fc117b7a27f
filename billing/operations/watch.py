"""Watching running events as readings arrive, to warn of the first excess while it can still be put right."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal

import numpy as np

from billing.queries.curves import links_curve
from billing.queries.links import load_links
from billing.readers.series import Channel
from dr_programs.calendars.periods import HALF_HOUR, HOUR, Period, floor
from dr_programs.models import Event, Participation
from dr_programs.operations.participations import warn_of_excess
from dr_programs.queries.replacement import nominated_kw
from dr_programs.tariffs.charges import FirmLoadPenalty

_ROUNDING_KW = 1e-6


def watch_running_events(at: datetime) -> None:
    for event in Event.objects.standing().filter(starts_at__lte=at, ends_at__gt=at).prefetch_related("revisions"):
        if event.rules.asks != "curtail":
            continue
        has_readings = {"contract__meters__meter__series__ends_at__gt": event.starts_at}
        for participation in event.participations.filter(exceeded_at=None, excuse="", **has_readings).distinct():
            if first := next(half_hours_over(participation), None):
                warn_of_excess(participation, half_hour=first[0], kw=first[1], at=at)


def half_hours_over(participation: Participation) -> Iterator[tuple[datetime, Decimal]]:
    """Each judged half hour so far whose load is above firm load and what was bought."""
    event, obligation = participation.event, participation.obligation
    if participation.terms.firm_kw is None or not obligation or not (judged := obligation.whole(HALF_HOUR)):
        return
    period = Period(judged[0], judged[-1] + HALF_HOUR)
    links = load_links(participation.contract, period)
    load = links_curve(links, period).values
    if event.rules.charge(FirmLoadPenalty):
        each = [links_curve([link], period, channel=Channel.KVARH).values for link in links]
        load = np.hypot(load, np.nansum(each, axis=0).clip(0))
    firm, bought, supply_ends_at = (
        participation.terms.kw("firm_kw"),
        nominated_kw(participation),
        participation.supply_ends_at,
    )
    for start, kw in zip(judged, load.tolist(), strict=True):
        is_supplied = supply_ends_at is None or start < supply_ends_at
        if kw > float(firm) + float(bought.get(floor(start, HOUR), 0) * is_supplied) + _ROUNDING_KW:
            yield start, Decimal(f"{min(kw, 99_999_999):.3f}")
