"""How far each baseline method would have been from a contract's load, on days with no event."""

from collections.abc import Iterator
from datetime import date
from functools import cache

from billing.baselines import Accuracy, Estimator, accuracy
from billing.charges.load import Grid, Load
from billing.queries.links import load_links
from billing.queries.readings import stored_readings
from billing.readers.series import Channel
from dr_programs.calendars.periods import DAY, HOUR, Period, floor
from dr_programs.calendars.windows import Window
from dr_programs.figures import count
from dr_programs.models import Contract
from dr_programs.refusals import Refusal
from dr_programs.tariffs.baselines import Method

_MOST_DAYS = 731
_USUAL = {"standard": Method(), "unadjusted": Method(adjustment_hours=0)}


def baseline_errors(
    contract: Contract, first: date, last: date, from_hour: int, to_hour: int
) -> Iterator[tuple[str, Method, str, Accuracy]]:
    """For each method of the tariff, or the usual ones if it has none: on workdays, then on weekend days."""
    if not 0 <= (last - first).days < _MOST_DAYS:
        raise Refusal(f"The last day must follow the first, by at most {count(_MOST_DAYS, 'day')}.")
    if to_hour <= from_hour:
        raise Refusal("The hours must end after they start.")
    tariff = contract.tariff_on(last)
    calendar, methods = contract.program.calendar_under(tariff), tariff.baselines or _USUAL
    span = calendar.span(first - (max(each.within_days for each in methods.values()) + 2) * DAY, last)
    links = load_links(contract, span)
    readings = stored_readings([link.meter_id for link in links], Channel.KWH, span)
    load = Load(Grid(floor(span.start, DAY)), [link.load(readings[link.meter_id]) for link in links], calendar)
    hourly = cache(lambda hour: load.mean_kw(Period.of(hour, HOUR)))
    called = contract.participations.filter(event__cancelled_at=None, declined_at=None).select_related("event")
    events = [each.event.period for each in called if each.event.period.overlaps(span)]

    every_day, window = calendar.days(calendar.span(first, last)), Window(hours=f"{from_hour:02}:00-{to_hour:02}:00")
    groups = {
        "Workdays": [day for day in every_day if calendar.is_workday(day)],
        "Weekends": [day for day in every_day if day.weekday() >= 5],
    }
    for name, method in methods.items():
        for group, its_days in groups.items():
            trials = [trial for day in its_days if (trial := window.on(day, calendar))]
            yield name, method, group, accuracy(Estimator(method, hourly, calendar, events), trials)
