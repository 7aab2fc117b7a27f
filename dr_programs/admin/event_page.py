"""One event: where it stands, who has answered, and what can be done next."""

from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.core.paginator import Paginator
from django.db.models import F
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.base import page_of
from dr_programs.admin.pages import Link, OperationPage, Page, Panels
from dr_programs.calendars.periods import HOUR, MINUTE
from dr_programs.figures import duration
from dr_programs.models import Event
from dr_programs.queries.customers import customers_matching
from dr_programs.queries.replacement import nominated_kw, offered_prices
from dr_programs.tariffs.charges import ReplacementElectricity

event_panels: Panels[Event] = Panels()


class AboutEvent(Page):
    @cached_property
    def event(self) -> Event:
        events = Event.objects.select_related("program").prefetch_related("program__versions", "revisions")
        return get_object_or_404(events, pk=self.kwargs["event_id"])

    @property
    def has_replacement(self) -> bool:
        return not self.event.cancelled_at and self.event.rules.charge(ReplacementElectricity) is not None

    @property
    def hourly_prices(self) -> list[tuple[datetime, Decimal | None, datetime]]:
        """Each hour with its replacement price, and the time by which that is due."""
        rules, prices = (
            self.has_replacement and self.event.rules.charge(ReplacementElectricity),
            offered_prices(self.event),
        )
        return (
            [
                (hour, prices.get(hour), hour - rules.price_notice_minutes * MINUTE)
                for hour in self.event.period.touched(HOUR)
            ]
            if rules
            else []
        )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(event=self.event, program=self.event.program, **kwargs)


class EventOperationPage(AboutEvent, OperationPage):
    permission = "dr_programs.change_event"

    def back(self) -> str:
        return page_of(self.event)


class EventPage(AboutEvent):
    permission = "dr_programs.view_event"
    template_name = "console/event.html"

    def get_title(self) -> str:
        return self.event.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        event, status = self.event, self.event.status(timezone.now())
        everyone = event.participations.select_related("contract__customer").prefetch_related(
            "contract__terms", "nominations"
        )
        shown = everyone.order_by(F("acknowledged_revision").asc(nulls_first=True), "id")
        if words := self.request.GET.get("q", "").replace("\0", "").strip():
            shown = shown.filter(contract__customer__in=customers_matching(words))
        page: Any = Paginator(shown, 50).get_page(self.request.GET.get("page"))
        for participation in page:
            participation.nominated = sorted(
                each for each in nominated_kw(participation).items() if each[0] in event.period
            )
        return super().get_context_data(
            status=status,
            length=duration(event.period.length),
            actions=self._actions(status) if self.can("dr_programs.change_event") else [],
            asked=everyone.count() if words else page.paginator.count,
            acknowledged=everyone.filter(acknowledged_revision__gte=event.announced_revision).count(),
            page=page,
            words=words,
            prices=self.hourly_prices,
            panels=event_panels.render(self.request, event),
            **kwargs,
        )

    def _actions(self, status: str) -> list[Link]:
        is_open, is_recorded = status in ("upcoming", "live"), self.event.is_recorded and status == "ended"
        offered = [
            ("Change times", "change_event", "", status == "upcoming"),
            ("Extend", "extend_event", "", is_open),
            ("End early", "end_event", "fl-danger", status == "live"),
            ("Correct the times", "correct_event", "", status == "ended"),
            ("Restore to the record", "restore_event", "", self.event.is_struck),
            ("Offer replacement prices", "offer_prices", "", self.has_replacement),
            ("Withdraw supply", "withdraw_supply", "", self.has_replacement and (is_open or is_recorded)),
            ("Cancel the event", "cancel_event", "fl-danger", status == "upcoming"),
            ("Strike from the record", "strike_event", "fl-danger", is_recorded),
        ]
        return [
            Link(label, reverse(f"admin:{name}", args=[self.event.pk]), style)
            for label, name, style, applies in offered
            if applies
        ]
