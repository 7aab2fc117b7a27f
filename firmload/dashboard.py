"""The console's home: what is running, what is left, and what needs somebody."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.utils import timezone

from dr_programs.models import Event
from dr_programs.queries.overview import Overview, program_overviews, with_answers
from firmload.attention import Concern, concerns

_MOST_EVENTS = 20


@dataclass(frozen=True)
class Glance:
    overviews: list[Overview]
    events: list[tuple[Event, str]]
    """The next few, each with its status."""
    attention: list[Concern]
    available_kw: Decimal
    """Under contract, in programs that are not in an event."""


def glance(*, may: Callable[[str], bool], at: datetime) -> Glance:
    overviews = program_overviews(at)
    current = with_answers(Event.objects.standing().filter(ends_at__gt=at), at).order_by("starts_at")
    events = [(event, event.status(at)) for event in current[:_MOST_EVENTS]]
    busy = {event.program_id for event, status in events if status == "live"}
    available_kw = sum((each.contracted_kw for each in overviews if each.program.pk not in busy), Decimal(0))
    return Glance(overviews, events, list(concerns(overviews, may=may, at=at)), available_kw)


def dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    found = glance(may=request.user.has_perm, at=timezone.now())
    return context | vars(found) | {"available_mw": found.available_kw / 1000}
