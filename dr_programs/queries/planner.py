"""From day-ahead prices: when each kind of event would be allowed, and worth the most."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from dr_programs.calendars.periods import DAY, HOUR, Period, ceiling, merged
from dr_programs.limits.calls import Call, History
from dr_programs.limits.market import MarketCondition
from dr_programs.limits.verdict import breaches
from dr_programs.models import MarketPrice, Program
from dr_programs.queries.limits import history_for, time_to_tell
from dr_programs.queries.prices import hourly_prices
from dr_programs.tariffs.kinds import EventKind

HORIZON = 3 * DAY
_LONGEST_HOURS = 24


@dataclass(frozen=True)
class Suggestion:
    kind: str
    title: str
    why: str
    period: Period
    mean_price: Fraction


def coming_prices(program: Program, at: datetime) -> dict[datetime, Fraction]:
    horizon = Period.of(ceiling(at, HOUR), HORIZON)
    return dict(sorted(hourly_prices(program.price_node_id, MarketPrice.Market.DAY_AHEAD, horizon).items()))


def suggestions(program: Program, prices: dict[datetime, Fraction], at: datetime) -> Iterator[Suggestion]:
    tariff = program.tariff_on(program.calendar.day_of(at))
    for name, kind in tariff.events.items():
        if kind.is_emergency or kind.is_for_chosen or kind.in_grid_emergency or not prices:
            continue
        legal = list(
            _legal_periods(name, kind, prices, history_for(program, tariff, kind, Period.of(at, HORIZON + DAY), at), at)
        )

        def mean(period: Period) -> Fraction:
            return sum((prices[hour] for hour in period.whole(HOUR)), Fraction(0)) / len(period.whole(HOUR))

        if kind.limit(MarketCondition):
            longest = [
                period for period in legal if not any(other != period and other.covers(period) for other in legal)
            ]
            yield from (
                Suggestion(name, kind.title, "Meets the market condition", period, mean(period)) for period in longest
            )
        elif legal:
            # Hours are scarce, so an hour is worth only what it costs above the horizon's average.
            usual = sum(prices.values(), Fraction(0)) / len(prices)
            best = max(legal, key=lambda period: (mean(period) - usual) * len(period.whole(HOUR)))
            yield Suggestion(name, kind.title, "The most valuable legal window", best, mean(best))


def _legal_periods(
    name: str, kind: EventKind, prices: dict[datetime, Fraction], history: History, at: datetime
) -> Iterator[Period]:
    for priced in merged(Period.of(hour, HOUR) for hour in prices):
        for start in priced.whole(HOUR):
            for period in (Period.of(start, HOUR * length) for length in range(1, _LONGEST_HOURS + 1)):
                call = Call(name, period, at + time_to_tell(kind))
                if priced.covers(period) and not any(breaches(call, history, kind.limits, is_emergency=False)):
                    yield period
