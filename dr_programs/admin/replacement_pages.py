"""Replacement electricity, as the operator handles it."""

from datetime import UTC, datetime
from typing import Any

from django import forms
from django.utils import timezone

from dr_programs.admin.base import Acting
from dr_programs.admin.event_page import EventOperationPage
from dr_programs.admin.fields import LocalTimeField
from dr_programs.admin.participation_pages import ParticipationOperationPage
from dr_programs.calendars.periods import HOUR
from dr_programs.figures import kw, rate
from dr_programs.models import Event
from dr_programs.models.fields import KW, RATE
from dr_programs.operations.replacement import nominate, offer_prices, withdraw_supply
from dr_programs.queries.changes import designated_sources
from dr_programs.queries.replacement import offered_prices


def _key(hour: datetime) -> str:
    return str(int(hour.timestamp()))


def _hour(key: str) -> datetime:
    return datetime.fromtimestamp(int(key), UTC)


def _when_it_happened(event: Event, label: str) -> dict[str, forms.Field]:
    return {"as_of": LocalTimeField(event.program.calendar, label=label)} if event.is_recorded else {}


class PricesPage(EventOperationPage):
    title = "Offer replacement prices"
    button = "Offer these prices"

    def stored(self) -> object:
        return list(self.hourly_prices)

    def own_fields(self) -> dict[str, forms.Field]:
        event, calendar = self.event, self.event.program.calendar
        fields: dict[str, forms.Field] = {
            _key(hour): forms.DecimalField(
                required=False,
                label=f"{calendar.time_text(hour)} ($/kWh)",
                initial=None if price is None else f"{price.normalize():f}",
                help_text=f"Due by {calendar.time_text(due)}.",
                **RATE,
            )
            for hour, price, due in self.hourly_prices
        }
        if event.ends_at <= timezone.now():
            help_text = "The event is over, so enter only prices that customers were offered some other way."
            fields["as_of"] = LocalTimeField(calendar, label="When they were offered", help_text=help_text)
        return fields

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        prices = {_hour(key): price for key, price in data.items() if key.isdecimal() and price is not None}
        offer_prices(self.event, prices=prices, offered_at=data.get("as_of"), **actor)
        return "Prices offered."


class NominatePage(ParticipationOperationPage):
    title = "Enter a nomination"
    button = "Nominate"
    explanation = "It replaces any earlier nomination for the hour. Zero withdraws it."

    def own_fields(self) -> dict[str, forms.Field]:
        calendar, prices = self.event.program.calendar, offered_prices(self.event)
        hours = [
            (_key(hour), f"{calendar.time_text(hour)}, {f'{rate(prices[hour])}/kWh' if hour in prices else 'no price'}")
            for hour in self.event.period.touched(HOUR)
        ]
        names = designated_sources(self.participation.contract)
        sources = [("", "The utility's supply"), *zip(names, names, strict=True)]
        return {
            "hour": forms.TypedChoiceField(choices=hours, coerce=_hour),
            "kw": forms.DecimalField(label="Capacity (kW)", **KW),
            **({"source": forms.ChoiceField(choices=sources, required=False)} if len(sources) > 1 else {}),
            **_when_it_happened(self.event, "When it was made"),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        source, made_at = data.get("source", ""), data.get("as_of")
        nominate(self.participation, hour=data["hour"], kw=data["kw"], source=source, made_at=made_at, **actor)
        return f"Nominated {kw(data['kw'])}."


class WithdrawPage(EventOperationPage):
    title = "Withdraw the replacement supply"
    button = "Withdraw it"
    explanation = "Nominations end from the next half hour, and load must then be at or below firm load."

    def own_fields(self) -> dict[str, forms.Field]:
        return _when_it_happened(self.event, "When it was withdrawn")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        withdraw_supply(self.event, withdrawn_at=data.get("as_of"), **actor)
        return "Supply withdrawn."


class WithdrawOnePage(ParticipationOperationPage, WithdrawPage):
    def own_fields(self) -> dict[str, forms.Field]:
        failed = forms.BooleanField(required=False, label="Its designated sources have all failed")
        return ({"failed": failed} if designated_sources(self.participation.contract) else {}) | super().own_fields()

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        failed, as_of = data.get("failed", False), data.get("as_of")
        withdraw_supply(self.event, only=self.participation, sources_failed=failed, withdrawn_at=as_of, **actor)
        return "Supply withdrawn."
