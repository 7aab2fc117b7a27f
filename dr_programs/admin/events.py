from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.html import format_html

from dr_programs.admin import (
    call_pages,
    emergency_page,
    event_page,
    participation_pages,
    planning_pages,
    replacement_pages,
    revision_pages,
)
from dr_programs.admin.base import ReadOnlyAdmin
from dr_programs.models import Event
from dr_programs.queries.overview import with_answers


@admin.register(Event)
class EventAdmin(ReadOnlyAdmin):
    list_display = ["event", "period", "program", "state", "acknowledged"]
    list_filter = ["program", "kind"]
    list_links = [
        ("Call an event", "admin:choose_event", "dr_programs.add_event"),
        ("Record a past event", "admin:choose_past_event", "dr_programs.add_event"),
    ]

    def get_urls(self) -> Any:
        one, part = "<int:event_id>", "<int:event_id>/customers/<int:participation_id>"
        return [
            call_pages.ChoosePage.at("call/", "choose_event"),
            call_pages.CallPage.at("call/<int:program_id>/<slug:kind>/", "call_event"),
            emergency_page.GridEmergencyPage.at("grid-emergency/", "grid_emergency"),
            planning_pages.CalendarPage.at("calendar/", "calendar"),
            planning_pages.PlannerPage.at("planner/", "planner"),
            call_pages.ChoosePastPage.at("record/", "choose_past_event"),
            call_pages.RecordPage.at("record/<int:program_id>/<slug:kind>/", "record_event"),
            event_page.EventPage.at(f"{one}/change/", "event"),
            revision_pages.ChangePage.at(f"{one}/move/", "change_event"),
            revision_pages.ExtendPage.at(f"{one}/extend/", "extend_event"),
            revision_pages.EndPage.at(f"{one}/end/", "end_event"),
            revision_pages.CancelPage.at(f"{one}/cancel/", "cancel_event"),
            revision_pages.StrikePage.at(f"{one}/strike/", "strike_event"),
            revision_pages.CorrectPage.at(f"{one}/correct/", "correct_event"),
            revision_pages.RestorePage.at(f"{one}/restore/", "restore_event"),
            replacement_pages.PricesPage.at(f"{one}/prices/", "offer_prices"),
            replacement_pages.WithdrawPage.at(f"{one}/withdraw/", "withdraw_supply"),
            replacement_pages.NominatePage.at(f"{part}/nominate/", "nominate"),
            replacement_pages.WithdrawOnePage.at(f"{part}/withdraw/", "withdraw_one_supply"),
            participation_pages.ParticipationPage.at(f"{part}/", "participation"),
            participation_pages.AcknowledgePage.at(f"{part}/acknowledge/", "acknowledge"),
            participation_pages.AnswerPage.at(f"{part}/answer/", "answer_offer"),
            participation_pages.OptOutPage.at(f"{part}/opt-out/", "opt_out"),
            participation_pages.FactsPage.at(f"{part}/facts/", "record_facts"),
            participation_pages.ExcusePage.at(f"{part}/excuse/", "excuse"),
            *super().get_urls(),
        ]

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        return redirect("admin:choose_event")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Event]:
        return with_answers(Event.objects.all(), timezone.now())  # type: ignore[no-any-return]

    @admin.display(description="Event")
    def event(self, event: Event) -> str:
        return event.title

    @admin.display(description="When", ordering="starts_at")
    def period(self, event: Event) -> str:
        return event.when

    @admin.display(description="Status")
    def state(self, event: Event) -> str:
        return format_html('<span class="fl-badge fl-{0}">{0}</span>', event.status(timezone.now()))

    @admin.display(description="Acknowledged")
    def acknowledged(self, event: Any) -> str:
        if event.is_recorded:
            return "Recorded, no notices"
        return "" if event.asked is None else f"{event.answered:,} of {event.asked:,}"
