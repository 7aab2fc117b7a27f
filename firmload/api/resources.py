"""What the site adds to the packages' resources, as it needs more than any one of them may import."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from billing.api import entries
from billing.api.statements import HalfHour
from billing.operations.ownership import change_owner, redate_change_of_owner
from billing.operations.removal import remove_contract
from billing.queries.curves import contract_curve
from billing.queries.decisions import decisions_about
from billing.reports.explanation import around
from dr_programs.api import contracts, events, participations
from dr_programs.api.contract_parts import NewContact
from dr_programs.api.fields import Day, Exact, Moment, Reference
from dr_programs.api.shapes import Data, Reason, Row, Shape
from dr_programs.api.views import Nested, operation
from dr_programs.calendars.periods import HALF_HOUR
from dr_programs.models import Contact, Contract, Customer, Event, Participation
from firmload.accounts.invitations import invite, revoke
from firmload.api.idempotency import Idempotent
from firmload.mistakes import reinstate_contract, remove_mistake, void_contract
from firmload.models import PortalAccess
from notifications.standing import Standing, standing

_INVITE = "firmload.change_portalaccess"


class Decisions(Shape):
    decisions = serializers.ListField(child=serializers.CharField())


class Events(Idempotent, events.Events):
    __doc__ = events.Events.__doc__
    idempotent = ["create", "record", "grid_emergency"]

    @operation("dr_programs.view_event", method="get", gives=Decisions)
    def decisions(self, event: Event) -> Data:
        """The waivers, excuses, disputes and nominations that striking the event would undo."""
        return {"decisions": decisions_about(event)}


class ManualLines(Idempotent, entries.ManualLines):
    __doc__ = entries.ManualLines.__doc__
    idempotent = ["create"]


class Removal(Shape):
    effective_on = Day(help_text="Its first day out of the program.")


class OwnersDay(Shape):
    starts_on = Day(help_text="The new owner's first day.")


class NewOwner(OwnersDay):
    customer = Reference(queryset=Customer.objects.all())
    keeps_contacts = serializers.BooleanField(default=False, help_text="Copies all but OpenADR devices.")
    contacts = NewContact(many=True, required=False)


class Contracts(contracts.Contracts):
    def remove(self, row: Contract) -> None:
        remove_mistake(row, **self.acting)

    @operation("dr_programs.delete_contract", takes=Reason)
    def void(self, contract: Contract, reason: str) -> Contract:
        """For a contract that was entered by mistake. Settling then drafts adjustments for all that was issued."""
        return void_contract(contract, reason=reason, **self.acting)

    @operation("dr_programs.delete_contract", takes=Reason)
    def reinstate(self, contract: Contract, reason: str) -> Contract:
        """Takes back a voiding."""
        return reinstate_contract(contract, reason=reason, **self.acting)

    @operation("dr_programs.add_contract", takes=NewOwner, gives=contracts.ContractSerializer, status=201)
    def change_owner(self, contract: Contract, contacts: Sequence[Data] = (), **handover: Any) -> Contract:
        """Ends the contract the day before, and gives the new owner's, which has the same terms and meters."""
        return change_owner(contract, contacts=[Contact(**each) for each in contacts], **handover, **self.acting)

    @operation("dr_programs.add_contract", takes=OwnersDay)
    def redate_owner(self, contract: Contract, starts_on: date) -> Contract:
        """Corrects the day on which this contract took over from the former owner's, which changes too."""
        return redate_change_of_owner(contract, starts_on=starts_on, **self.acting)

    @operation("dr_programs.change_changerequest", takes=Removal)
    def remove_for_failure(self, contract: Contract, effective_on: date) -> Any:
        """Ends the contract without notice, which only a settled failure of the last year allows."""
        remove_contract(contract, effective_on=effective_on, **self.acting)
        return self.get_object()


class StandingSerializer(Shape):
    status = serializers.ChoiceField(["upcoming", "live", "ended", "cancelled"])
    instruction = serializers.CharField(help_text="What to do now, in the words of the notices.")
    details = serializers.ListField(
        child=serializers.ListField(child=serializers.CharField()), source="wording.details"
    )
    control = serializers.ListField(
        child=serializers.DictField(child=serializers.CharField()), source="wording.control"
    )
    firm_kw = Exact(source="participation.terms.firm_kw", allow_null=True)
    guaranteed_drop_kw = Exact(source="participation.terms.guaranteed_drop_kw", allow_null=True)
    reduce_by = Moment()
    released_at = Moment(source="participation.ends_at")
    can_acknowledge = serializers.BooleanField()
    can_answer_offer = serializers.BooleanField()
    can_opt_out = serializers.BooleanField()
    opt_out_terms = serializers.CharField(help_text="What opting out would cost or use up, where it is allowed.")


class Participations(participations.Participations):
    @operation("dr_programs.view_event", customers=True, method="get", gives=StandingSerializer)
    def standing(self, participation: Participation) -> Standing:
        """The event as its customer's page shows it."""
        return standing(participation, timezone.now())

    @operation("dr_programs.view_event", customers=True, method="get", gives=HalfHour, many=True)
    def load(self, participation: Participation) -> list[Data]:
        """The contract's load from three hours before the event to two after it, by the latest readings."""
        period = around(participation.event.period)
        curve = contract_curve(participation.contract, period)
        slots = curve.slots(period)
        columns = (period.whole(HALF_HOUR), curve.values[slots], curve.missing[slots], curve.estimated[slots])
        return [
            {"starts_at": start, "kw": None if is_missing else float(kw), "is_estimated": bool(is_estimated)}
            for start, kw, is_missing, is_estimated in zip(*columns, strict=True)
        ]


class PortalLogin(Row):
    login = serializers.CharField(source="user.username")

    class Meta:
        model = PortalAccess
        fields = ["id", "login"]


class Invitation(Shape):
    email = serializers.EmailField(max_length=150)


class PortalLogins(Nested):
    """The logins that can act for a customer."""

    queryset = PortalAccess.objects.select_related("user")
    serializer_class = PortalLogin
    link = "customer"
    permission_to_view = "dr_programs.view_customer"

    @operation(_INVITE, takes=Invitation, status=204)
    def create(self, email: str) -> None:
        """Grants access, and emails a link for choosing a password."""
        invite(self.whole, email=email, **self.acting)

    @operation(_INVITE, method="delete", status=204)
    def destroy(self, access: PortalAccess) -> None:
        """Takes the access away, from the login's tokens too."""
        revoke(access, **self.acting)
