"""One contract's part in one event: its answers, its nominations, and the facts that settlement needs."""

from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils import timezone
from rest_framework import exceptions, serializers

from dr_programs.api.events import Withdrawal
from dr_programs.api.fields import Exact, Id, Moment, exact, text
from dr_programs.api.paging import CustomerSearch, Listing
from dr_programs.api.shapes import Reason, Row, Shape, Speaker
from dr_programs.api.views import Resource, operation
from dr_programs.models import Nomination, Participation
from dr_programs.models.fields import KW, RATE
from dr_programs.operations.opt_outs import opt_out, withdraw_opt_out
from dr_programs.operations.participations import (
    FACTS,
    acknowledge,
    amend_facts,
    answer_offer,
    excuse,
    withdraw_excuse,
)
from dr_programs.operations.replacement import nominate, withdraw_supply
from dr_programs.queries.replacement import ReplacementHour, replacement_hours

_VIEW, _ACT = "dr_programs.view_event", "dr_programs.change_participation"


class Facts(Row):
    class Meta:
        model = Participation
        fields = FACTS


class ParticipationSerializer(Row):
    staff_only = ["told_at", "has_failed", *Facts.Meta.fields]

    revision = serializers.IntegerField(source="event.revision", help_text="The event's, to acknowledge or answer.")
    is_acknowledged = serializers.BooleanField()

    class Meta:
        model = Participation
        exclude = ["set_aside_at"]


class ParticipationListing(Listing):
    q = CustomerSearch("contract__customer__in")
    event = Id(required=False)
    contract = Id(required=False)
    ends_after = Moment(required=False, source="event__ends_at__gt")


class Acknowledgement(Speaker):
    revision = serializers.IntegerField(help_text="The revision that was read. An earlier one is refused.")


class OfferAnswer(Acknowledgement):
    accept = serializers.BooleanField()


class OptOut(Shape):
    made_at = Moment(required=False, help_text="Only for staff: when an override was made at the thermostat.")


class HourSerializer(Shape):
    hour = Moment(source="start")
    price_per_kwh = Exact(decimal_places=RATE["decimal_places"], source="price", allow_null=True)
    kw = Exact(help_text="As nominated.")
    source: Any = serializers.CharField()
    cost = Exact(decimal_places=2, help_text="Of the kW nominated, if all are used.")
    unused_price_per_kwh = Exact(decimal_places=RATE["decimal_places"], source="unused_price", help_text="Paid back.")
    step_kw = Exact()
    deadline = Moment()
    is_open = serializers.BooleanField()
    is_withdrawn = serializers.BooleanField()


class NewNomination(Shape):
    hour = Moment()
    kw = exact(KW, help_text="Zero withdraws the hour's nomination.")
    source: Any = text(100, help_text="A designated source; the utility's supply if left out.")
    at_price = exact(RATE, required=False, help_text="The $/kWh that was read. A customer must give it.")
    made_at = Moment(required=False, help_text="Only for staff, and a recorded event.")


class NominationSerializer(Row):
    class Meta:
        model = Nomination
        fields = "__all__"


class OwnWithdrawal(Withdrawal):
    sources_failed = serializers.BooleanField(default=False, help_text="Its designated sources have all failed.")


class Participations(Resource):
    """One contract's part in one event."""

    queryset = Participation.objects.select_related("event")
    serializer_class = ParticipationSerializer
    listing = ParticipationListing
    permission_to_view = _VIEW
    for_customers = ["list", "retrieve"]

    @operation(_ACT, customers=True, takes=Acknowledgement)
    def acknowledge(self, participation: Participation, revision: int, who: str = "") -> Participation:
        """Records that the customer has seen this revision of the event."""
        return acknowledge(participation, revision=revision, **self.speaking_for(who))

    @operation(_ACT, customers=True, takes=OfferAnswer)
    def answer(self, participation: Participation, who: str = "", **answer: Any) -> Participation:
        """Accepts or declines an offer, finally for this revision."""
        return answer_offer(participation, **answer, **self.speaking_for(who))

    @operation(_VIEW, customers=True, method="get", gives=HourSerializer, many=True)
    def hours(self, participation: Participation) -> list[ReplacementHour]:
        """Each hour's replacement price, deadline and standing nomination."""
        return replacement_hours(participation, timezone.now())

    @operation(_ACT, customers=True, takes=NewNomination, gives=NominationSerializer, status=201)
    def nominate(self, participation: Participation, **nomination: Any) -> Nomination:
        """Buys replacement electricity for an hour, in place of any earlier nomination."""
        if self.is_customer and "made_at" in nomination:
            raise exceptions.PermissionDenied("Only the utility can enter an earlier time of nomination.")
        if self.is_customer and "at_price" not in nomination:
            raise serializers.ValidationError({"at_price": "Give the price at which you are buying."})
        return nominate(participation, **nomination, **self.acting)

    @operation(_ACT, customers=True, takes=OptOut)
    def opt_out(self, participation: Participation, made_at: datetime | None = None) -> Participation:
        """Releases the customer's devices from a load-control event."""
        if self.is_customer and made_at:
            raise exceptions.PermissionDenied("Only the utility can enter an earlier time of opting out.")
        return opt_out(participation, made_at=made_at, **self.acting)

    @operation(_ACT)
    def withdraw_opt_out(self, participation: Participation) -> Participation:
        """For one that was entered by mistake."""
        return withdraw_opt_out(participation, **self.acting)

    @operation(_ACT, takes=OwnWithdrawal)
    def withdraw_supply(self, participation: Participation, **withdrawal: Any) -> Any:
        """Ends this customer's nominations."""
        withdraw_supply(participation.event, only=participation, **withdrawal, **self.acting)
        return self.get_object()

    @operation(_ACT, takes=Reason)
    def excuse(self, participation: Participation, reason: str) -> Participation:
        """Spares the customer the event's penalties. Its statement shows the reason."""
        return excuse(participation, reason=reason, **self.acting)

    @operation(_ACT)
    def withdraw_excuse(self, participation: Participation) -> Participation:
        """Makes the event's penalties apply again."""
        return withdraw_excuse(participation, **self.acting)

    @operation(_ACT, takes=Facts)
    @transaction.atomic
    def record_facts(self, participation: Participation, **facts: Any) -> Participation:
        """Sets facts that no meter gives. One that is left out stays as it is."""
        return amend_facts(participation, **facts, **self.acting)


class NominationListing(Listing):
    participation = Id(required=False)
    event = Id(required=False, source="participation__event")
    contract = Id(required=False, source="participation__contract")


class Nominations(Resource):
    """Every nomination made. The latest for an hour stands."""

    queryset = Nomination.objects.all()
    serializer_class = NominationSerializer
    listing = NominationListing
    permission_to_view = _VIEW
    for_customers = ["list", "retrieve"]
