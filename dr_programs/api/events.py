"""Calling events, and revising them."""

from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from dr_programs.api.calls import MOST_IDS, DryRun, GridEmergency, NewCall, PastCall
from dr_programs.api.errors import Error
from dr_programs.api.fields import Id, Moment, exact, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Reason, Row, Shape, Span
from dr_programs.api.views import Resource, operation
from dr_programs.calendars.periods import MINUTE
from dr_programs.models import Contract, Event, EventRevision, Program
from dr_programs.models.fields import RATE
from dr_programs.operations.calls import call_event, checked_call, record_event, require_plausible
from dr_programs.operations.corrections import correct_times, restore_event
from dr_programs.operations.emergencies import call_grid_emergency
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import offer_prices, withdraw_supply
from dr_programs.operations.revisions import cancel_event, change_event, end_event, extend_event, strike_event
from dr_programs.queries.limits import verdicts
from dr_programs.queries.replacement import offered_prices
from dr_programs.refusals import Refusal

_CALL, _REVISE = "dr_programs.add_event", "dr_programs.change_event"


class HourlyPrice(Shape):
    hour = Moment()
    price_per_kwh = exact(RATE)


class StandingPrices(serializers.ListSerializer[Any]):
    def get_attribute(self, instance: Event) -> list[Data]:
        return [{"hour": hour, "price_per_kwh": price} for hour, price in sorted(offered_prices(instance).items())]


class EventSerializer(Row):
    title = serializers.CharField()
    status = serializers.SerializerMethodField()
    replacement_prices = StandingPrices(child=HourlyPrice())

    class Meta:
        model = Event
        exclude = ["corrections"]

    @extend_schema_field(serializers.ChoiceField(["upcoming", "live", "ended", "cancelled"]))
    def get_status(self, event: Event) -> str:
        return event.status(timezone.now())


class RevisionSerializer(Row):
    class Meta:
        model = EventRevision
        exclude = ["id", "event"]


class EmergencyResult(Shape):
    program = Id(source="program.pk")
    event = EventSerializer(allow_null=True)
    errors: Any = Error(many=True)


class EventListing(Listing):
    program = Id(required=False)
    kind = text(40)
    ends_after = Moment(required=False, source="ends_at__gt", help_text="Give the present for live and coming events.")
    starts_before = Moment(required=False, source="starts_at__lt")
    is_standing = serializers.BooleanField(required=False, source="cancelled_at__isnull", help_text="Not cancelled.")


class Revision(Shape):
    reason = text(500, help_text="Kept with the event.")


class NewPeriod(Span, Revision):
    pass


class CorrectedTimes(Span, Reason):
    called_at = Moment(required=False, help_text="Only for a recorded event. It stays, if left out.")


class LaterEnd(Revision):
    ends_at = Moment()


class EarlyEnd(Revision):
    ends_at = Moment(required=False, help_text="Now, if left out.")


class PriceOffer(Shape):
    prices = HourlyPrice(many=True, allow_empty=False)
    offered_at = Moment(required=False, help_text="Once the event is over, for prices that were offered elsewhere.")


class Withdrawal(Shape):
    withdrawn_at = Moment(required=False, help_text="Only for a recorded event.")


class Events(Resource):
    """Events as they stand. Every call and revision is checked against each of the tariff's limits."""

    queryset = Event.objects.select_related("program").prefetch_related("program__versions", "replacement_prices")
    serializer_class = EventSerializer
    listing = EventListing
    for_customers = ["list", "retrieve"]

    @operation(_CALL, takes=NewCall, gives=EventSerializer, status=201)
    def create(self, proposal: Proposal, received_at: datetime | None = None) -> Event:
        """Calls the event now, and sends its notices."""
        return call_event(proposal, received_at=received_at, **self.acting)

    @operation(_CALL, detail=False, takes=NewCall, gives=DryRun)
    def check(self, proposal: Proposal, received_at: datetime | None = None) -> Data:
        """A dry run of a call. It stores nothing."""
        program, now = proposal.program, timezone.now()
        require_plausible(proposal.period)
        errors, limits, kw = [], [], Decimal(0)
        told = left_out = Contract.objects.none()
        try:
            checked_call(proposal, received_at=received_at, at=now)
        except Refusal as refusal:
            errors = refusal.breaches
        with suppress(Refusal):
            limits = verdicts(program, proposal.as_call(received_at or now))
            told, left_out, kw = proposal.contracts, proposal.left_out, proposal.expected_kw
        lists = {"first_contracts": told, "left_out": left_out, "without_contact": told.filter(contacts=None)}
        ids = {name: rows.order_by("pk").values_list("pk", flat=True)[:MOST_IDS] for name, rows in lists.items()}
        return {
            "allowed": not errors,
            "errors": errors,
            "limits": limits,
            "contracts": told.count(),
            "expected_kw": kw,
            **ids,
        }

    @operation(_CALL, detail=False, takes=PastCall, gives=EventSerializer, status=201)
    def record(self, proposal: Proposal, called_at: datetime) -> Event:
        """Enters an event that is over, under the same limits and without notices."""
        return record_event(proposal, called_at=called_at, **self.acting)

    @operation(_CALL, detail=False, takes=GridEmergency, gives=EmergencyResult, many=True)
    def grid_emergency(self, programs: list[Program], minutes: int, **terms: Any) -> list[Data]:
        """Calls each program's emergency as soon as its tariff allows. One refusal holds back no other."""
        called = call_grid_emergency([each.pk for each in programs], length=minutes * MINUTE, **terms, **self.acting)
        results = {p: called.get(p, Refusal(f"{p} has no kind of event for a grid emergency.")) for p in programs}
        return [
            {"program": program, "event": None, "errors": result.breaches}
            if isinstance(result, Refusal)
            else {"program": program, "event": result, "errors": []}
            for program, result in results.items()
        ]

    @operation("dr_programs.view_event", method="get", gives=RevisionSerializer, many=True)
    def revisions(self, event: Event) -> list[EventRevision]:
        """How the event came to be as it is."""
        return list(event.revisions.all())

    @operation(_REVISE, takes=NewPeriod)
    def change(self, event: Event, **revision: Any) -> Event:
        """Moves an event that has not begun."""
        return change_event(event, **revision, **self.acting)

    @operation(_REVISE, takes=LaterEnd)
    def extend(self, event: Event, **revision: Any) -> Event:
        """Gives a coming or running event a later end."""
        return extend_event(event, **revision, **self.acting)

    @operation(_REVISE, takes=EarlyEnd)
    def end(self, event: Event, **revision: Any) -> Event:
        """Ends a running event early. It uses only the time that it ran."""
        return end_event(event, **revision, **self.acting)

    @operation(_REVISE, takes=Revision)
    def cancel(self, event: Event, **revision: Any) -> Event:
        """Only before the start. It then uses none of the tariff's hours."""
        return cancel_event(event, **revision, **self.acting)

    @operation(_REVISE, takes=Reason)
    def strike(self, event: Event, reason: str) -> Event:
        """Takes back a recorded event that never took place. Its `decisions` stop counting."""
        return strike_event(event, reason=reason, **self.acting)

    @operation(_REVISE, takes=Reason)
    def restore(self, event: Event, reason: str) -> Event:
        """Takes back a striking."""
        return restore_event(event, reason=reason, **self.acting)

    @operation(_REVISE, takes=CorrectedTimes)
    def correct(self, event: Event, **correction: Any) -> Event:
        """Corrects the times of an event that is over. Its waivers, excuses, disputes and nominations go with it."""
        return correct_times(event, **correction, **self.acting)

    @operation(_REVISE, takes=PriceOffer)
    def offer_prices(self, event: Event, prices: list[Data], offered_at: datetime | None = None) -> Any:
        """Offers replacement electricity for these hours."""
        by_hour = {each["hour"]: each["price_per_kwh"] for each in prices}
        offer_prices(event, prices=by_hour, offered_at=offered_at, **self.acting)
        return self.get_object()

    @operation(_REVISE, takes=Withdrawal, status=204)
    def withdraw_supply(self, event: Event, **withdrawal: Any) -> None:
        """Ends every nomination from the next half hour."""
        withdraw_supply(event, **withdrawal, **self.acting)
