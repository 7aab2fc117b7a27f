"""A contract's dated terms, meters, contacts, options, devices and opening history."""

from dataclasses import fields
from typing import Any

from dr_programs.api.shapes import Row
from dr_programs.api.views import Parts
from dr_programs.models import Contact, Contract, ContractMeter, ContractTerms, Device, EventOption, OpeningMonth
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.tariffs.terms import Terms

TERMS = [field.name for field in fields(Terms)]


class TermsSerializer(Row):
    class Meta:
        model = ContractTerms
        fields = ["id", "effective_on", *TERMS]


class ContractMeterSerializer(Row):
    class Meta:
        model = ContractMeter
        exclude = ["contract"]


class NewContact(Row):
    class Meta:
        model = Contact
        exclude = ["contract", "secret"]


class OpeningMonthSerializer(Row):
    class Meta:
        model = OpeningMonth
        exclude = ["contract", "earlier_failures"]


class EventOptionSerializer(Row):
    class Meta:
        model = EventOption
        exclude = ["contract"]


class DeviceSerializer(Row):
    class Meta:
        model = Device
        exclude = ["contract"]


class ContractParts(Parts):
    link = "contract"

    def lock_whole(self) -> Contract:
        return lock_contract(self.whole)

    def save_whole(self, whole: Contract, **changes: Any) -> None:
        save_contract(whole, **changes, **self.acting)


class DatedTerms(ContractParts):
    """A contract's terms from a date. Each row is complete: it takes nothing from the one before."""

    queryset = ContractTerms.objects.all()
    serializer_class = TermsSerializer


class ContractMeters(ContractParts):
    """The meters whose readings add up to a contract's load."""

    queryset = ContractMeter.objects.all()
    serializer_class = ContractMeterSerializer


class OpeningHistory(ContractParts):
    """Months that were billed outside Firmload, for ratchets, refunds and clawbacks to look back on."""

    queryset = OpeningMonth.objects.all()
    serializer_class = OpeningMonthSerializer


class EventOptions(ContractParts):
    """What a contract chose for a kind of event, from a date."""

    queryset = EventOption.objects.all()
    serializer_class = EventOptionSerializer
    for_customers = ["list", "retrieve"]


class Devices(ContractParts):
    """The appliances that load-control events switch."""

    queryset = Device.objects.all()
    serializer_class = DeviceSerializer
    for_customers = ["list", "retrieve"]
