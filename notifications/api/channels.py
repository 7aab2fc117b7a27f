"""The state of the channels, and the mailbox that stands in for a mail server."""

from django.db.models import QuerySet
from rest_framework import serializers

from dr_programs.api.fields import text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Row, Shape
from dr_programs.api.views import Endpoint, Resource, operation
from dr_programs.models import Contact
from notifications.channels.states import ChannelState, channel_states
from notifications.models import KeptMail


class ChannelSerializer(Shape):
    channel = serializers.ChoiceField(Contact.Channel.choices)
    warning = serializers.CharField(help_text="Why nothing leaves by it; empty if it is configured.")
    contacts = serializers.IntegerField()


class Channels(Endpoint):
    pagination_class = None

    @operation("notifications.view_notice", method="get", gives=ChannelSerializer, many=True)
    def list(self) -> list[ChannelState]:
        """Whether each channel is configured, and how many contacts use it."""
        return channel_states()


class MailSerializer(Row):
    class Meta:
        model = KeptMail
        fields = "__all__"


class MailListing(Listing):
    to = text(254, source="to__icontains")
    subject = text(200, source="subject__icontains")


class Mailbox(Resource):
    """Email that was kept, and not sent, because no mail server is set."""

    queryset = KeptMail.objects.all()
    serializer_class = MailSerializer
    listing = MailListing

    def get_queryset(self) -> QuerySet[KeptMail]:
        return KeptMail.objects.seen_by(self.request.user)
