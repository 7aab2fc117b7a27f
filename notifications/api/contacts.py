"""Who is told of a contract's events."""

from typing import Any

from rest_framework import serializers

from dr_programs.api.contract_parts import ContractParts
from dr_programs.api.shapes import Row, Shape
from dr_programs.api.views import operation
from dr_programs.models import Contact
from dr_programs.operations.contacts import remove_contact, save_contact
from dr_programs.refusals import Refusal
from notifications.channels import CHANNELS
from notifications.models import Ven
from notifications.openadr.credentials import Credentials, make_secret
from notifications.operations.writing import send_test_notice


class VenSerializer(Row):
    class Meta:
        model = Ven
        fields = ["client_id", "secret_made_at", "polled_at"]


class CredentialsSerializer(Shape):
    server_url = serializers.CharField()
    ven_name = serializers.CharField()
    client_id = serializers.CharField()
    client_secret = serializers.CharField(help_text="It cannot be had again.")


class ContactSerializer(Row):
    ven = VenSerializer(read_only=True, allow_null=True, help_text="An OpenADR device that has a client secret.")
    secret = serializers.SerializerMethodField(help_text="For checking signatures. Null unless you may change it.")

    class Meta:
        model = Contact
        exclude = ["contract"]

    def get_secret(self, contact: Contact) -> str | None:
        user = self.context["request"].user
        may_see = not user.is_staff or user.has_perm("dr_programs.change_contact")
        return contact.secret if may_see and contact.channel == Contact.Channel.WEBHOOK else None


class Contacts(ContractParts):
    """One way to reach one person or system."""

    queryset = Contact.objects.select_related("ven")
    serializer_class = ContactSerializer
    for_customers = ["list", "retrieve", "create", "partial_update", "destroy"]

    def save(self, row: Any) -> None:
        keeps_its_channel = Contact.objects.filter(pk=row.pk, channel=row.channel).exists()
        if self.is_customer and not keeps_its_channel and CHANNELS[row.channel].problem():
            raise Refusal(f"The utility does not send notices by {row.channel}. Choose another channel.")
        save_contact(row, **self.acting)

    def remove(self, row: Any) -> None:
        remove_contact(row, **self.acting)

    @operation("notifications.add_notice", customers=True, status=204)
    def test(self, contact: Contact) -> None:
        """Sends the contact a test notice."""
        send_test_notice(contact, **self.acting)

    @operation("dr_programs.change_contact", customers=True, gives=CredentialsSerializer)
    def client_secret(self, contact: Contact) -> Credentials:
        """Makes an OpenADR device's secret. An earlier one stops working."""
        return make_secret(contact, **self.acting)
