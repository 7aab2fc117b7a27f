"""A contract that was entered by mistake, or whose site has changed owner."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from billing.admin.panels import decisions_html
from billing.operations.ownership import change_owner, former_contract, redate_change_of_owner
from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.contract_pages import AboutContract
from dr_programs.admin.contracts import contract_headers, contract_pages
from dr_programs.admin.fields import DayField
from dr_programs.calendars.local import day_text
from dr_programs.figures import listed
from dr_programs.models import Contact, Contract, Customer
from dr_programs.refusals import Refusal
from firmload.mistakes import reinstate_contract, remove_mistake, void_contract, why_it_must_be_kept


class WithAReason(AboutContract):
    permission = "dr_programs.delete_contract"
    is_reviewed = True

    def own_fields(self) -> dict[str, forms.Field]:
        return {"reason": forms.CharField(max_length=400)}


class VoidPage(WithAReason):
    title = "Take back a contract that was entered by mistake"

    @cached_property
    def why_kept(self) -> str:
        return why_it_must_be_kept(self.contract, timezone.now())

    @property
    def button(self) -> str:  # type: ignore[override]
        return "Void the contract" if self.why_kept else "Remove the contract for good"

    def get_explanation(self) -> str:
        ending = " If the contract was right and has only ended, give it a last day instead."
        if former := former_contract(self.contract):
            ending = f" The site goes back to {former.customer}, whose contract carries on."
        if self.why_kept:
            return (
                f"{self.why_kept} So it stays on record as void, and adjustments take back all that was issued.{ending}"
            )
        return (
            f"Nothing was issued for it, so it is removed with its drafts and notices. This cannot be undone.{ending}"
        )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(panels=[decisions_html(self.request, self.contract)], **kwargs)

    def back(self) -> str:
        return (
            reverse("admin:dr_programs_contract_changelist") if self.is_done and not self.why_kept else super().back()
        )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if self.why_kept:
            void_contract(self.contract, **data, **actor)
            return "The contract is void. Settle what is out of date, to draft its adjustments."
        remove_mistake(self.contract, **data, **actor)
        return "The contract is removed."


class ReinstatePage(WithAReason):
    title = button = "Reinstate the contract"
    explanation = "It is in force again from its start, with its excuses, waivers and nominations."

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        reinstate_contract(self.contract, **data, **actor)
        return "Reinstated. Settle its months again."


class OwnerPage(AboutContract):
    permission = "dr_programs.add_contract"
    title = "Change of owner"
    button = "Hand the contract over"
    explanation = (
        "This contract ends the day before, and the new owner gets one with the same terms, meters and devices. The "
        "new owner starts with no history of credits, and the former owner's logins see nothing of it. If the day "
        "is in a month that was settled, the new owner gets a draft of its own."
    )
    is_reviewed = True
    new: Contract | None = None

    def own_fields(self) -> dict[str, forms.Field]:
        present = listed(map(str, self.contract.contacts.exclude(channel=Contact.Channel.OPENADR)))
        fields: dict[str, forms.Field] = {
            "starts_on": DayField(label="The new owner's first day"),
            "account": forms.CharField(max_length=40, label="The new owner's account"),
            "name": forms.CharField(required=False, max_length=200, help_text="Only if the account is new here."),
            "address": forms.CharField(
                required=False, max_length=300, label="Mailing address", widget=forms.Textarea({"rows": 3})
            ),
            "email": forms.EmailField(required=False, label="Email address to be told of events"),
        }
        kept = forms.BooleanField(required=False, label=f"Keep telling {present}")
        return fields | ({"keeps_contacts": kept} if present else {})

    def back(self) -> str:
        return page_of(self.new if self.new and self.is_done else self.contract)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        customer = Customer.objects.filter(account=data["account"]).first()
        if customer and data["name"] and data["name"].casefold() != customer.name.casefold():
            raise Refusal(f"That account is {customer}. Check its number, or leave the name empty.")
        if not (customer or data["name"]):
            raise Refusal(f"There is no account {data['account']} yet. Check its number, or give the new owner's name.")
        own = {name: data[name] for name in ("account", "name", "address")}
        customer = customer or Customer(customer_class=self.contract.customer.customer_class, **own)
        self.new = change_owner(
            self.contract,
            customer=customer,
            starts_on=data["starts_on"],
            keeps_contacts=data.get("keeps_contacts", False),
            contacts=[Contact(name=customer.name[:100], address=data["email"])] if data["email"] else [],
            **actor,
        )
        return (
            f"{customer} has the contract from {day_text(data['starts_on'])}. Check its contacts below, send a test "
            "notice, and invite it to the portal. An OpenADR device must be added again."
        )


class OwnersDayPage(AboutContract):
    permission = "dr_programs.add_contract"
    title = "Correct the day of the change of owner"
    button = "Correct the day"
    explanation = "Both owners' contracts change. Events in the days between pass over, with their excuses and waivers."
    is_reviewed = True

    def own_fields(self) -> dict[str, forms.Field]:
        return {"starts_on": DayField(label="The new owner's first day", initial=self.contract.starts_on)}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        redate_change_of_owner(self.contract, **data, **actor)
        return f"The site changed owner on {day_text(data['starts_on'])}."


contract_pages += [
    OwnersDayPage.at("<int:contract_id>/owners-day/", "redate_owner"),
    OwnerPage.at("<int:contract_id>/owner/", "change_owner"),
    VoidPage.at("<int:contract_id>/mistake/", "void_contract"),
    ReinstatePage.at("<int:contract_id>/reinstate/", "reinstate_contract"),
]


@contract_headers.add
def _steps(request: HttpRequest, contract: Contract) -> str:
    context = {
        "contract": contract,
        "former": former_contract(contract),
        "successor": contract.successors.filter(voided_at=None).first(),
    }
    return render_to_string("console/contract_steps.html", context, request)
