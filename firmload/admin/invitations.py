"""Inviting a customer's people to the portal, and taking their access away."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string

from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.contracts import customer_panels
from dr_programs.admin.pages import OperationPage
from dr_programs.models import Customer
from firmload.accounts.invitations import invite, revoke


class InvitePage(OperationPage):
    permission = "firmload.change_portalaccess"
    title = "Invite to the portal"
    button = "Send the invitation"

    @cached_property
    def customer(self) -> Customer:
        return get_object_or_404(Customer, pk=self.kwargs["customer_id"])

    def get_explanation(self) -> str:
        return f"This person will see the events and statements of {self.customer}, and can answer for it."

    def own_fields(self) -> dict[str, forms.Field]:
        return {"email": forms.EmailField(max_length=150)}

    def back(self) -> str:
        return page_of(self.customer)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        invite(self.customer, email=data["email"], **actor)
        return f"Invited {data['email']}."


class RevokePage(InvitePage):
    title = button = "Take away portal access"

    def get_explanation(self) -> str:
        return str(self.customer)

    def own_fields(self) -> dict[str, forms.Field]:
        return {
            "access": forms.ModelChoiceField(self.customer.portal_access.all(), widget=forms.RadioSelect, label="Whose")
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        revoke(data["access"], **actor)
        return "Taken away."


@customer_panels.add
def _portal_of_customer(request: HttpRequest, customer: Customer) -> str:
    context = {"customer": customer, "accesses": customer.portal_access.select_related("user")}
    return render_to_string("console/customer_portal.html", context, request)
