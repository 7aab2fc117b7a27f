"""The calendar, and the planner."""

import calendar as gregorian
from collections import defaultdict
from datetime import date
from fractions import Fraction
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.pages import Page
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.months import add_months, month_of, parse_month
from dr_programs.calendars.periods import DAY
from dr_programs.models import Event
from dr_programs.queries.overview import program_overviews
from dr_programs.queries.planner import coming_prices, suggestions


class CalendarPage(Page):
    permission = "dr_programs.view_event"
    title = "Calendar"
    template_name = "console/calendar.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        now, today = timezone.now(), timezone.localdate()
        try:
            month = parse_month(self.request.GET.get("month", ""))
        except ValueError:
            month = month_of(today)
        weeks = gregorian.Calendar(gregorian.SUNDAY).monthdatescalendar(month.year, month.month)
        span = Calendar(timezone.get_default_timezone()).span(weeks[0][0] - DAY, weeks[-1][-1] + DAY)
        by_day = defaultdict(list)
        for event in (
            Event.objects.overlapping(span)
            .select_related("program")
            .prefetch_related("program__versions")
            .order_by("starts_at")
        ):
            for day in event.program.calendar.days(event.period):
                by_day[day].append((event, event.status(now), _time_on(day, event)))
        days = [(day, by_day[day]) for week in weeks for day in week]
        return super().get_context_data(
            month=month, today=today, days=days, before=add_months(month, -1), after=add_months(month, 1), **kwargs
        )


def _time_on(day: date, event: Event) -> str:
    calendar = event.program.calendar
    whole_day = calendar.day(day)
    if event.starts_at in whole_day:
        return calendar.clock(event.starts_at)
    return f"Until {calendar.clock(event.ends_at)}" if event.ends_at in whole_day else "All day"


class PlannerPage(Page):
    permission = "dr_programs.view_event"
    title = "Planner"
    template_name = "console/planner.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        now, plans = timezone.now(), []
        for overview in program_overviews(now):
            program = overview.program
            prices = coming_prices(program, now) if overview.tariff else {}
            rows = [
                {
                    "suggestion": each,
                    "when": program.calendar.period_text(each.period),
                    "url": f"{reverse('admin:call_event', args=[program.pk, each.kind])}?"
                    + urlencode({"start": each.period.start.isoformat(), "end": each.period.end.isoformat()}),
                }
                for each in (suggestions(program, prices, now) if prices else ())
            ]
            highest = max([*prices.values(), Fraction(1)])
            bars = [(hour, price, max(0, round(100 * price / highest))) for hour, price in prices.items()]
            plans.append({"overview": overview, "rows": rows, "bars": bars})
        return super().get_context_data(plans=plans, **kwargs)
