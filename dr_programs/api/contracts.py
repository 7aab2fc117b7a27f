"""Contracts, and requests to change them."""

from typing import Any, get_args

from django.utils import timezone
from rest_framework import serializers

from dr_programs.api.contract_parts import (
    TERMS,
    ContractMeterSerializer,
    DeviceSerializer,
    EventOptionSerializer,
    NewContact,
    OpeningMonthSerializer,
    TermsSerializer,
)
from dr_programs.api.fields import Day, Id, Moment, Named, exact, text
from dr_programs.api.paging import CustomerSearch, Listing
from dr_programs.api.shapes import Data, Row, Shape
from dr_programs.api.views import Records, Resource, operation
from dr_programs.models import (
    ChangeRequest,
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Device,
    EventOption,
    Meter,
    OpeningMonth,
)
from dr_programs.models.fields import KW, MULTIPLIER, validate_half_hour
from dr_programs.operations.changes import answer_request, request_change
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.meters import change_multiplier, exchange_meter
from dr_programs.operations.sources import designate_sources
from dr_programs.queries.changes import designated_sources, notice_period, source_rules
from dr_programs.tariffs.terms import Capacity

Kind = ChangeRequest.Kind

_ASKED = [choice for choice in Kind.choices if choice[0] != Kind.REMOVAL]
_ASK, _CHANGE_METERS = "dr_programs.add_changerequest", "dr_programs.change_contractmeter"
_PARTS: dict[str, type[Part]] = {
    "terms": ContractTerms,
    "meters": ContractMeter,
    "contacts": Contact,
    "history": OpeningMonth,
    "options": EventOption,
    "devices": Device,
}


class TermsToday(Row):
    staff_only = set(TERMS) - {*get_args(Capacity), "typical_kw", "guaranteed_drop_kw"}

    class Meta:
        model = ContractTerms
        fields = TERMS

    def get_attribute(self, instance: Contract) -> Any:
        return instance.terms_on(instance.program.calendar.day_of(timezone.now()))


class ContractSerializer(Row):
    staff_only = ["enrolled_on", "settled_from", "cycle", "taken_over_from"]

    account = serializers.CharField(source="customer.account", read_only=True)
    customer_name = serializers.CharField(source="customer.name", read_only=True)
    program_name = serializers.CharField(source="program.name", read_only=True)
    terms_today = TermsToday(read_only=True)

    class Meta:
        model = Contract
        fields = "__all__"


class NewContract(ContractSerializer):
    terms = TermsSerializer(many=True, allow_empty=False)
    meters = ContractMeterSerializer(many=True, required=False)
    contacts = NewContact(many=True, required=False)
    history = OpeningMonthSerializer(many=True, required=False)
    options = EventOptionSerializer(many=True, required=False)
    devices = DeviceSerializer(many=True, required=False)


class ContractListing(Listing):
    q = CustomerSearch("customer__in")
    program = Id(required=False)
    customer = Id(required=False)
    account = text(40, source="customer__account")
    meter = text(100, help_text="Its number.")

    def narrow(self, rows: Any, lookups: Data) -> Any:
        if "meter" in lookups:
            # A meter can be on a contract more than once.
            rows = rows.filter(
                pk__in=ContractMeter.objects.filter(meter__number=lookups.pop("meter")).values("contract")
            )
        return super().narrow(rows, lookups)


class ChangeRequestSerializer(Row):
    staff_only = ["note", "by"]

    class Meta:
        model = ChangeRequest
        fields = "__all__"


class LowerFirmLoad(Shape):
    firm_kw = exact(KW)
    note = text(500)


class NewChangeRequest(LowerFirmLoad):
    kind = serializers.ChoiceField(_ASKED)
    firm_kw = exact(KW, required=False)
    given_on = Day(required=False, help_text="Today, if left out.")
    effective_on = Day(required=False, help_text="The earliest day allowed, if left out.")
    agreed_sooner = serializers.BooleanField(default=False, help_text="Both sides agree to shorter notice.")


class MeterExchange(Shape):
    old = Named("number", queryset=Meter.objects.all(), help_text="The number of the meter that was taken out.")
    number = text(100, required=True, help_text="The new meter's. It is added if it is not known.")
    multiplier = exact(MULTIPLIER)
    exchanged_at = Moment(validators=[validate_half_hour])


class MultiplierChange(Shape):
    meter = Named("number", queryset=Meter.objects.all(), help_text="Its number.")
    multiplier = exact(MULTIPLIER)
    starts_at = Moment(required=False, validators=[validate_half_hour], help_text="Its start, if left out.")
    ends_at = Moment(required=False, validators=[validate_half_hour], help_text="For good, if left out.")


class Sources(Shape):
    names = serializers.ListField(child=text(100, required=True))


class ChangeRule(Shape):
    kind = serializers.ChoiceField(_ASKED)
    rule = serializers.CharField()
    earliest_on = Day(help_text="If it is asked for today.")


class SourceRules(Shape):
    at_most = serializers.IntegerField()
    change_months = serializers.IntegerField(help_text="They can be changed once in so many.")


class ContractRules(Shape):
    tariff = serializers.CharField(help_text="Its title.")
    changes = ChangeRule(many=True)
    sources = SourceRules(allow_null=True, help_text="Null if the tariff has no designated sources.")


class Contracts(Records):
    """A customer's place in a program. Every change is checked against the tariff's eligibility rules."""

    queryset = Contract.objects.select_related("customer", "program").prefetch_related("terms")
    serializer_class = ContractSerializer
    listing = ContractListing
    for_customers = ["list", "retrieve"]

    def locked(self, row: Contract) -> Contract:
        return lock_contract(row)

    def save(self, row: Contract) -> None:
        save_contract(row, **self.acting)

    @operation("dr_programs.add_contract", takes=NewContract, gives=ContractSerializer, status=201)
    def create(self, **fields: Any) -> Contract:
        """Enters the contract with its parts, all or nothing."""
        parts = [model(**part) for name, model in _PARTS.items() for part in fields.pop(name, ())]
        return save_contract(Contract(**fields), parts=parts, **self.acting)

    @operation(_CHANGE_METERS, takes=MeterExchange, gives=ContractMeterSerializer, many=True)
    def exchange_meter(self, contract: Contract, **exchange: Any) -> Any:
        """Ends one meter and starts another at the same time. It gives all the contract's meters."""
        exchange_meter(contract, **exchange, **self.acting)
        return contract.meters.all()

    @operation(_CHANGE_METERS, takes=MultiplierChange, gives=ContractMeterSerializer, many=True)
    def change_multiplier(self, contract: Contract, **change: Any) -> Any:
        """Gives a meter another multiplier for some of its time. It gives all the contract's meters."""
        change_multiplier(contract, **change, **self.acting)
        return contract.meters.all()

    @operation(_ASK, takes=NewChangeRequest, gives=ChangeRequestSerializer, status=201)
    def request_change(self, contract: Contract, **request: Any) -> ChangeRequest:
        """Enters a customer's notice or request, under the tariff's notice periods."""
        return request_change(contract, **request, **self.acting)

    @operation(_ASK, customers=True, takes=LowerFirmLoad, gives=ChangeRequestSerializer, status=201)
    def lower_firm_load(self, contract: Contract, **request: Any) -> ChangeRequest:
        """Asks for a lower firm load, from the earliest day that the tariff allows."""
        return request_change(contract, kind=Kind.LOWER_FIRM_LOAD, **request, **self.acting)

    @operation("dr_programs.view_contract", customers=True, method="get", gives=ContractRules)
    def rules(self, contract: Contract) -> Data:
        """What today's tariff says about changing the contract."""
        today = contract.program.calendar.day_of(timezone.now())
        changes = [
            {"kind": kind, "rule": period.describe(), "earliest_on": period.earliest(today, contract.starts_on)}
            for kind, _ in _ASKED
            for period in [notice_period(contract, kind, today)]
        ]
        return {"tariff": contract.tariff_on(today).title, "changes": changes, "sources": source_rules(contract, today)}

    @operation("dr_programs.view_contract", customers=True, method="get", gives=Sources)
    def sources(self, contract: Contract) -> Data:
        """The designated sources of replacement electricity."""
        return {"names": designated_sources(contract)}

    @operation(customers=True, takes=Sources, gives=Sources)
    def designate_sources(self, contract: Contract, names: list[str]) -> Data:
        """Replaces the list of designated sources."""
        designate_sources(contract, names=names, **self.acting)
        return {"names": designated_sources(contract)}


class ChangeRequestListing(Listing):
    contract = Id(required=False)
    kind = serializers.ChoiceField(Kind.choices, required=False)
    status = serializers.ChoiceField(ChangeRequest.Status.choices, required=False)


class Decision(Shape):
    approve = serializers.BooleanField()
    answer = text(500, help_text="The customer sees it. Declining needs one.")


class ChangeRequests(Resource):
    """Requests to lower firm load, notices to leave or to move to firm service, and removals."""

    queryset = ChangeRequest.objects.all()
    serializer_class = ChangeRequestSerializer
    listing = ChangeRequestListing
    for_customers = ["list", "retrieve"]

    @operation("dr_programs.change_changerequest", takes=Decision)
    def answer(self, request: ChangeRequest, **decision: Any) -> ChangeRequest:
        """Approval changes the contract."""
        return answer_request(request, **decision, **self.acting)
