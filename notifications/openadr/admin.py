"""The console's view of a contract's OpenADR devices, and the page that makes a client secret."""

from functools import cached_property
from typing import Any

from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string

from dr_programs.admin.base import acting, page_of
from dr_programs.admin.contracts import contract_panels
from dr_programs.admin.pages import OperationPage
from dr_programs.models import Contact, Contract
from dr_programs.refusals import Refusal
from notifications.openadr.credentials import make_secret


class ClientSecretPage(OperationPage):
    permission = "dr_programs.change_contact"
    template_name = "console/openadr_secret.html"
    title = "OpenADR client secret"

    @cached_property
    def contact(self) -> Contact:
        return get_object_or_404(Contact, pk=self.kwargs["contact_id"], channel=Contact.Channel.OPENADR)

    def back(self) -> str:
        return page_of(self.contact.contract)

    def form_valid(self, form: BaseForm) -> HttpResponse:
        """Answers with the secret itself: to survive a redirect, it would have to be stored."""
        try:
            context = self.get_context_data(credentials=make_secret(self.contact, **acting(self.request)))
        except Refusal as refusal:
            context = self.get_context_data(breaches=refusal.breaches)
        return self.render_to_response(context)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(contact=self.contact, **kwargs)


@contract_panels.add
def _devices_of_contract(request: HttpRequest, contract: Contract) -> str:
    contacts = contract.contacts.filter(channel=Contact.Channel.OPENADR).select_related("ven")
    return render_to_string("console/contract_openadr.html", {"contacts": contacts}, request) if contacts else ""
