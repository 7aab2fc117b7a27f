"""Changing, extending, ending and cancelling an event, and correcting its record once it is over."""

from datetime import datetime
from typing import Any

from django import forms
from django.utils import timezone

from dr_programs.admin.base import Acting
from dr_programs.admin.call_forms import PeriodForm
from dr_programs.admin.event_page import EventOperationPage
from dr_programs.admin.fields import LocalTimeField
from dr_programs.admin.pages import Panels
from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period, floor
from dr_programs.figures import count
from dr_programs.models import Event
from dr_programs.operations.corrections import correct_times, restore_event
from dr_programs.operations.revisions import cancel_event, change_event, end_event, extend_event, strike_event
from dr_programs.queries.limits import earliest_end

strike_panels: Panels[Event] = Panels()


class RevisionPage(EventOperationPage):
    def own_fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(required=False, max_length=500, help_text="Kept with the event.")}


class AboutTimes(EventOperationPage):
    form_class = PeriodForm

    def stored(self) -> dict[str, datetime]:
        return {"start": self.event.starts_at, "end": self.event.ends_at, "called_at": self.event.called_at}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"program": self.event.program, "initial": self.stored()}


class ChangePage(AboutTimes, RevisionPage):
    title = "Change the event's times"
    button = "Change and notify customers"
    explanation = (
        "Every limit is checked again, and customers are asked to acknowledge the new times. A nomination for an hour "
        "that is taken out lapses, and an offer must be accepted again."
    )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return f"Changed to {change_event(self.event, period=data['period'], reason=data['reason'], **actor).when}."


class ExtendPage(RevisionPage):
    title = "Extend the event"
    button = "Extend and notify customers"
    explanation = "Every limit is checked again, and customers are asked to acknowledge the new end."

    def own_fields(self) -> dict[str, forms.Field]:
        end = LocalTimeField(self.event.program.calendar, label="New end", initial=self.event.ends_at + HOUR)
        return {"end": end, **super().own_fields()}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return f"Extended to {extend_event(self.event, ends_at=data['end'], reason=data['reason'], **actor).when}."


class EndPage(RevisionPage):
    title = "End the event early"
    button = "End and notify customers"
    explanation = (
        "The event uses only the time that it ran. What is left must still be an event that the tariff allows."
    )

    def own_fields(self) -> dict[str, forms.Field]:
        now = timezone.now()
        soonest = earliest_end(self.event, now)
        initial = None if soonest == now else soonest
        calendar = self.event.program.calendar
        end = LocalTimeField(calendar, required=False, label="New end", initial=initial, help_text="Empty for now.")
        return {"end": end, **super().own_fields()}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        event = end_event(self.event, ends_at=data["end"], reason=data["reason"], **actor)
        return f"The end is now {event.program.calendar.time_text(event.ends_at)}."


class CancelPage(RevisionPage):
    title = "Cancel the event"
    button = "Cancel it and notify customers"
    explanation = "A cancelled event uses none of the tariff's hours."

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        cancel_event(self.event, reason=data["reason"], **actor)
        return "Cancelled."


class RecordCorrectionPage(EventOperationPage):
    is_reviewed = True

    def own_fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(max_length=500, help_text="Customers see it on any adjustment.")}


class CorrectPage(AboutTimes, RecordCorrectionPage):
    title = "Correct the event's times"
    button = "Correct the times"
    explanation = (
        "Give the times at which it really ran. It stays the same event, so its waivers, excuses, disputes and "
        "nominations go with it. The limits are checked again, and no notice is sent."
    )

    def doubts(self, data: dict[str, Any]) -> list[str]:
        days = round(abs(data["start"] - self.event.starts_at) / DAY)
        when = self.event.program.calendar.time_text(data["start"])
        return [f"This moves the event by {count(days, 'day')}, to {when}. Is that date right?"] * (days > 0)

    def own_fields(self) -> dict[str, forms.Field]:
        called_at = LocalTimeField(self.event.program.calendar, label="When customers were told")
        return ({"called_at": called_at} if self.event.is_recorded else {}) | super().own_fields()

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        event = self.event
        start, end = _as_stored(data["start"], event.starts_at), _as_stored(data["end"], event.ends_at)
        called_at = _as_stored(data["called_at"], event.called_at) if "called_at" in data else None
        event = correct_times(event, period=Period(start, end), called_at=called_at, reason=data["reason"], **actor)
        return f"Corrected to {event.when}."


def _as_stored(typed: datetime, stored: datetime) -> datetime:
    """The form shows no seconds, so a time that was left alone keeps its own."""
    return stored if typed == floor(stored, MINUTE) else typed


class StrikePage(RecordCorrectionPage):
    title = "Strike the event from the record"
    button = "Strike it"
    template_name = "console/strike.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(panels=strike_panels.render(self.request, self.event), **kwargs)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        strike_event(self.event, reason=data["reason"], **actor)
        return "Struck from the record."


class RestorePage(RecordCorrectionPage):
    title = "Restore the event to the record"
    button = "Restore it"
    explanation = "It counts again, with its waivers, excuses and nominations. The limits are checked again."

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        restore_event(self.event, reason=data["reason"], **actor)
        return "Restored."
