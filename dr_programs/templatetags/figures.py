"""Template filters that write numbers with their units, and times with their zone."""

from datetime import datetime

from django import template
from django.utils import timezone

from dr_programs import figures
from dr_programs.calendars.local import Calendar
from dr_programs.models import Program

register = template.Library()


def _register_figure(name: str) -> None:
    write = getattr(figures, name)
    register.filter(name, lambda value: "" if value is None or value == "" else write(value))


for _name in ("dollars", "rate", "kw", "number"):
    _register_figure(_name)


@register.filter
def multiplier(value: figures.Exact) -> str:
    return figures.number(value, 6)


@register.filter
def local(moment: datetime | None, program: Program | None = None) -> str:
    """In the program's zone, or else the site's."""
    calendar = program.calendar if program else Calendar(timezone.get_default_timezone())
    return calendar.time_text(moment) if moment else ""


@register.filter
def clock(moment: datetime | None, program: Program) -> str:
    return program.calendar.clock(moment) if moment else ""
