"""What is sent to call an event, and what a dry run or a grid emergency answers."""

from typing import Any

from rest_framework import serializers

from dr_programs.api.errors import Error
from dr_programs.api.fields import Exact, Id, Moment, Reference, exact, text
from dr_programs.api.shapes import Data, Shape, Span
from dr_programs.models import Contract, Program
from dr_programs.models.fields import KW, RATE
from dr_programs.operations.proposals import Proposal

MOST_IDS = 1000


class Proposed(Span):
    program = Reference(queryset=Program.objects.all())
    kind = text(40, required=True)
    replacement_prices = serializers.ListField(
        child=exact(RATE, allow_null=True),
        required=False,
        help_text="$/kWh for each hour from the start; null for an hour to be priced later.",
    )
    contracts = Reference(
        queryset=Contract.objects.all(),
        many=True,
        required=False,
        source="chosen",
        help_text="For a kind that goes to chosen contracts.",
    )
    requested_kw = exact(KW, required=False)
    price_per_kwh = exact(RATE, required=False, help_text="For a kind whose notice quotes a price; before any markup.")
    setback_f = exact(KW, required=False)
    cycle_share = exact(KW, required=False, help_text="Of each hour, switched off: 0.5 for half.")
    note = text(500)

    def validate(self, attrs: Data) -> Data:
        attrs = super().validate(attrs)
        times: Data = {name: attrs.pop(name) for name in ("received_at", "called_at") if name in attrs}
        return {"proposal": Proposal(**attrs), **times}


class NewCall(Proposed):
    received_at = Moment(required=False, help_text="When a market operator's call reached the utility.")


class PastCall(Proposed):
    called_at = Moment(help_text="When customers were told.")


class VerdictSerializer(Shape):
    rule = serializers.CharField()
    clause = serializers.CharField()
    objection = serializers.CharField(help_text="Empty if the limit is met.")


class DryRun(Shape):
    allowed = serializers.BooleanField()
    errors: Any = Error(many=True, help_text="What the call would be refused with.")
    limits = VerdictSerializer(many=True)
    contracts = serializers.IntegerField(help_text="How many would be told.")
    first_contracts = serializers.ListField(child=Id(), help_text=f"The first {MOST_IDS:,} of them; so too below.")
    left_out = serializers.ListField(child=Id(), help_text="Contracts whose own limits do not allow the event.")
    without_contact = serializers.ListField(child=Id(), help_text="Contracts that would have to be phoned.")
    expected_kw = Exact()


class GridEmergency(Shape):
    programs = Reference(queryset=Program.objects.all(), many=True, allow_empty=False)
    minutes = serializers.IntegerField(min_value=30, max_value=24 * 60, help_text="The expected length.")
    price_per_kwh = exact(RATE, required=False, help_text="For the programs whose notice quotes a price.")
    note = text(500)
