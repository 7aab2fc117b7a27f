"""What customers were told, how it reached them, and their acknowledgements."""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from rest_framework import serializers

from dr_programs.api.fields import Id
from dr_programs.api.paging import CustomerSearch, Listing
from dr_programs.api.shapes import Data, Row, Speaker
from dr_programs.api.views import Resource, operation
from dr_programs.signals import Topic
from notifications.models import STATES, Attempt, Delivery, Notice
from notifications.operations.acknowledgements import acknowledge_notice


class AttemptSerializer(Row):
    class Meta:
        model = Attempt
        fields = ["at", "succeeded", "result"]


class DeliverySerializer(Row):
    attempts = AttemptSerializer(many=True)

    class Meta:
        model = Delivery
        fields = ["id", "contact", "name", "channel", "address", "is_escalation", "status", "sent_at", "attempts"]


class NoticeSerializer(Row):
    staff_only = ["with_operator_at", "deliveries"]

    details = serializers.ListField(child=serializers.ListField(child=serializers.CharField()))
    deliveries = DeliverySerializer(many=True)

    class Meta:
        model = Notice
        exclude = ["path", "priority", "escalate_at"]


class NoticeListing(Listing):
    q = CustomerSearch("contract__customer__in")
    contract = Id(required=False)
    participation = Id(required=False)
    event = Id(required=False, source="participation__event")
    topic = serializers.ChoiceField(Topic.choices, required=False)
    needs_answer = serializers.BooleanField(required=False)
    is_unacknowledged = serializers.BooleanField(required=False, source="acknowledged_at__isnull")
    state = serializers.ChoiceField(list(STATES.items()), required=False, help_text="Those that need somebody now.")

    def narrow(self, rows: Any, lookups: Data) -> QuerySet[Any]:
        state = lookups.pop("state", "")
        return super().narrow(rows.in_state(state, timezone.now()) if state else rows, lookups)


class Notices(Resource):
    """What a customer was told. A customer itself gets the alarms: a withdrawal of supply, or load above firm."""

    queryset = Notice.objects.prefetch_related("deliveries__attempts")
    serializer_class = NoticeSerializer
    listing = NoticeListing
    for_customers = ["list", "retrieve"]

    def get_queryset(self) -> QuerySet[Notice]:
        notices: Any = super().get_queryset()
        return notices.seen_by(self.request.user)  # type: ignore[no-any-return]

    @operation("notifications.change_notice", customers=True, takes=Speaker)
    def acknowledge(self, notice: Notice, who: str = "") -> Any:
        """A notice of a call or a change acknowledges its own revision of the event, and no later one."""
        acknowledge_notice(notice, **self.speaking_for(who))
        return self.get_object()
