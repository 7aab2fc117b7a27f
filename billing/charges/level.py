"""An event's load beside the customer's level: its firm load, or its baseline less its guaranteed drop."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from statistics import mean

from billing.baselines import Baseline, Estimator, NoBaseline
from billing.charges.basis import Obligation
from billing.charges.holds import Held, Remark
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.periods import DAY, HOUR, Period, floor
from dr_programs.figures import kw, listed
from dr_programs.tariffs.terms import hourly_profile

ByStart = Mapping[datetime, Fraction]


def judged_load(step: timedelta, obligation: Obligation, sheet: Worksheet) -> ByStart:
    """An interval that an emergency also binds is settled once, under the emergency."""
    emergencies = [
        other for other in sheet.basis.obligations if other.rules.is_emergency and not obligation.rules.is_emergency
    ]
    taken = {start for other in emergencies for start in other.judged_by(step)}
    return sheet.basis.load.kw([start for start in obligation.judged_by(step) if start not in taken], step)


def level_at(start: datetime, obligation: Obligation, sheet: Worksheet) -> Fraction:
    if (drop := obligation.terms.guaranteed_drop_kw) is None or obligation.terms.firm_kw is not None:
        return obligation.terms.kw("firm_kw")
    return max(Fraction(0), baseline_at(start, obligation, sheet) - Fraction(drop))


def baseline_at(start: datetime, obligation: Obligation, sheet: Worksheet) -> Fraction:
    """The first use in an event puts the baseline on the statement, as a line with no dollars."""
    if obligation.event_id not in sheet.baselines:
        by_hour, how, days = _work_out(obligation, sheet)
        hours = listed((f"{kw(load)} from {sheet.basis.calendar.clock(h)}" for h, load in by_hour.items()), at_most=24)
        workings = [
            {
                "Day": f"{each.day:%a %b} {each.day.day}",
                "Mean in the event's hours": "" if each.kw is None else kw(each.kw),
                "Use": f"Dropped: {each.dropped_because}" if each.dropped_because else "Chosen",
            }
            for each in (days.days if days else ())
        ]
        formula, average = f"{how}. By the hour: {hours}", mean(by_hour.values())
        line = Line("baseline", "Baseline", Fraction(0), formula, "Service agreement", average, "kW", None, workings)
        sheet.add(line, obligation)
        sheet.baselines[obligation.event_id] = by_hour
    return sheet.baselines[obligation.event_id][floor(start, HOUR)]


def _work_out(obligation: Obligation, sheet: Worksheet) -> tuple[dict[datetime, Fraction], str, Baseline | None]:
    basis, terms, hours = sheet.basis, obligation.terms, obligation.event.touched(HOUR)
    part = next(part for part in basis.parts if obligation.event.start in part.period)
    if terms.agreed_profile:
        profile = hourly_profile(terms.agreed_profile)
        return {hour: profile[basis.calendar.local(hour).hour] for hour in hours}, "The agreed profile", None
    method = part.tariff.baselines[terms.baseline or next(iter(part.tariff.baselines))]
    others = [other.event for other in basis.obligations if other is not obligation and not other.is_declined]
    estimator = Estimator(method, lambda hour: basis.load.consult(Period.of(hour, HOUR)), part.calendar, others)
    today = basis.calendar.day_of(obligation.event.start)
    try:
        found = estimator.baseline(obligation.event)
    except NoBaseline as lack:
        basis.load.rest_on(basis.calendar.span(today - method.within_days * DAY, today))
        if obligation.agreed_base_kw is not None:
            return dict.fromkeys(hours, obligation.agreed_base_kw), f"The agreed base. {str(lack).rstrip('.')}", None
        message = f"{basis.name(obligation)}: {lack} Import more readings, or enter an agreed base on the event's page."
        raise Held(Remark("no_baseline", message, obligation.event_id)) from None
    # An event at any hour of a like day takes that day out.
    basis.load.rest_on(basis.calendar.span(found.days[-1].day, today))
    adjustment = f". Adjustment: {kw(found.adjustment)} ({found.adjustment_text})" if found.adjustment_text else ""
    return found.by_hour, method.describe() + adjustment, found
