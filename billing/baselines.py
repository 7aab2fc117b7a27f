"""What a customer would have used, from its like days; and how far off that is on days with no event."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from fractions import Fraction
from math import sqrt
from statistics import mean

from dr_programs.calendars.local import Calendar, day_text
from dr_programs.calendars.periods import DAY, HOUR, Period, floor, utc
from dr_programs.figures import count, kw
from dr_programs.tariffs.baselines import Method

HourlyKw = Callable[[datetime], Fraction | None]
"""The mean kW of the clock hour that starts then; None if a reading is lacking."""


class NoBaseline(Exception):
    """The message says what is lacking."""


@dataclass(frozen=True)
class LikeDay:
    day: date
    kw: Fraction | None = None
    """Its mean in the event's hours."""
    dropped_because: str = ""


@dataclass(frozen=True)
class Baseline:
    by_hour: dict[datetime, Fraction]
    """With the adjustment."""
    days: Sequence[LikeDay]
    adjustment: Fraction
    adjustment_text: str


@dataclass(frozen=True)
class Estimator:
    method: Method
    load: HourlyKw
    calendar: Calendar
    events: Collection[Period]

    def baseline(self, period: Period) -> Baseline:
        today, hours, before = self.calendar.day_of(period.start), period.touched(HOUR), self._hours_before(period)
        is_disturbed = any(Period.of(hour, HOUR).overlaps(event) for hour in before for event in self.events)
        before = [] if is_disturbed else before
        days = self._choose(today, hours, before)
        chosen = [today - each.day for each in days if not each.dropped_because]

        def usual(hour: datetime) -> Fraction:
            return mean(self._known(utc(self.calendar.local(hour) - back)) for back in chosen)

        adjustment, text = Fraction(0), "another event touched the adjustment hours" if is_disturbed else ""
        if before:
            actual, expected = mean(map(self._known, before)), mean(map(usual, before))
            when = self.calendar.period_text(Period(before[0], before[-1] + HOUR))
            adjustment, text = actual - expected, f"{kw(actual)} on {when}, against {kw(expected)} on the chosen days"
        return Baseline({hour: max(Fraction(0), usual(hour) + adjustment) for hour in hours}, days, adjustment, text)

    def _hours_before(self, period: Period) -> list[datetime]:
        end = floor(period.start, HOUR) - self.method.adjustment_gap_hours * HOUR
        return [end - back * HOUR for back in range(self.method.adjustment_hours, 0, -1)]

    def _known(self, hour: datetime) -> Fraction:
        if (load := self.load(hour)) is None:
            raise NoBaseline(f"The adjustment needs readings for {self.calendar.period_text(Period.of(hour, HOUR))}.")
        return load

    def _choose(self, today: date, hours: list[datetime], before: list[datetime]) -> list[LikeDay]:
        method, is_workday = self.method, self.calendar.is_workday(today)
        highest, of = (
            (method.weekdays_highest, method.weekdays_of) if is_workday else (method.weekend_highest, method.weekend_of)
        )
        looked_at: list[LikeDay] = []
        usable: list[LikeDay] = []
        for each in self._like_days(today, hours, before, on_weekdays=is_workday):
            looked_at.append(each)
            usable += [] if each.dropped_because else [each]
            if len(usable) == of:
                # The sort is stable, so of two equal days the later is kept.
                lowest = sorted(usable, key=lambda day: -(day.kw or 0))[highest:]
                return [replace(day, dropped_because="lowest use") if day in lowest else day for day in looked_at]
        raise NoBaseline(
            f"The baseline needs {count(of, 'weekday' if is_workday else 'weekend day')} with readings and no event in "
            f"the {method.within_days} days before {day_text(today)}, and there are {len(usable)}."
        )

    def _like_days(
        self, today: date, hours: list[datetime], before: list[datetime], *, on_weekdays: bool
    ) -> Iterator[LikeDay]:
        """Latest first."""
        event_days = {day for event in self.events for day in self.calendar.days(event)}
        for back in (DAY * step for step in range(1, self.method.within_days + 1)):
            if ((day := today - back).weekday() < 5) != on_weekdays:
                continue
            if day in self.calendar.holidays or day in event_days:
                yield LikeDay(day, dropped_because="event day" if day in event_days else "holiday")
                continue
            loads = [self.load(utc(self.calendar.local(hour) - back)) for hour in [*before, *hours]]
            if len(known := [load for load in loads if load is not None]) < len(loads):
                yield LikeDay(day, dropped_because="readings missing")
            else:
                yield LikeDay(day, mean(known[len(before) :]))


@dataclass(frozen=True)
class Accuracy:
    """Errors are shares of the mean actual load. A positive bias pays for reductions that did not happen."""

    days: int
    days_without_baseline: int
    mean_kw: float | None = None
    bias: float | None = None
    mean_absolute_error: float | None = None
    root_mean_square_error: float | None = None


def accuracy(estimator: Estimator, trials: Iterable[Period]) -> Accuracy:
    """Takes each period as if it were an event, unless its day had a real one or lacks readings."""
    event_days = {day for event in estimator.events for day in estimator.calendar.days(event)}
    pairs: list[tuple[Fraction, Fraction]] = []
    judged = unestimated = 0
    for trial in trials:
        hours = trial.touched(HOUR)
        actual = {hour: load for hour in hours if (load := estimator.load(hour)) is not None}
        if estimator.calendar.day_of(trial.start) in event_days or len(actual) < len(hours):
            continue
        try:
            pairs += [(estimate, actual[hour]) for hour, estimate in estimator.baseline(trial).by_hour.items()]
            judged += 1
        except NoBaseline:
            unestimated += 1
    if not pairs or (usual := float(mean(load for _, load in pairs))) <= 0:
        return Accuracy(judged, unestimated)
    errors = [float(estimate - load) / usual for estimate, load in pairs]
    return Accuracy(judged, unestimated, usual, mean(errors), mean(map(abs, errors)), sqrt(mean(e * e for e in errors)))
