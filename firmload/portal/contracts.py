"""A contract: its terms, contacts, designated sources and requests."""

from typing import Any

from django import forms
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from dr_programs.admin.base import acting
from dr_programs.calendars.local import day_text
from dr_programs.models import ChangeRequest, Contact, Device
from dr_programs.models.fields import KW
from dr_programs.operations.changes import request_change
from dr_programs.operations.contacts import remove_contact, save_contact
from dr_programs.operations.sources import designate_sources
from dr_programs.queries.changes import designated_sources, notice_period, source_rules
from firmload.portal.access import contracts_of
from firmload.portal.actions import attempt
from notifications.channels import CHANNELS
from notifications.openadr.credentials import make_secret
from notifications.operations.writing import send_test_notice

_LOWER = ChangeRequest.Kind.LOWER_FIRM_LOAD


class FirmLoadForm(forms.Form):
    firm_kw = forms.DecimalField(label="New firm load (kW)", **KW)
    note = forms.CharField(required=False, max_length=500)


class SourcesForm(forms.Form):
    names = forms.CharField(required=False, label="Sources, one on each line", widget=forms.Textarea({"rows": 5}))


@login_required
def contract(request: HttpRequest, contract_id: int) -> HttpResponse:
    own = get_object_or_404(contracts_of(request.user), pk=contract_id)
    today = own.program.calendar.day_of(timezone.now())
    lowering = notice_period(own, _LOWER, today)
    context = {
        "contract": own,
        "tariff": own.tariff_on(today),
        "terms": own.terms_on(today),
        "options": [
            (title, option) for kind, title in own.program.kind_titles.items() if (option := own.option_on(kind, today))
        ],
        "devices": Device.objects.filter(contract=own).in_place_on(today),
        "lowering": lowering,
        "lowering_from": lowering.earliest(today, own.starts_on),
        "firm_load_form": FirmLoadForm(),
        "source_rules": source_rules(own, today),
        "sources_form": SourcesForm(initial={"names": "\n".join(designated_sources(own))}),
    }
    return render(request, "portal/contract.html", context)


@login_required
@require_POST
def lower_firm_load(request: HttpRequest, contract_id: int) -> HttpResponse:
    own = get_object_or_404(contracts_of(request.user), pk=contract_id)

    def ask(data: dict[str, Any]) -> str:
        asked = request_change(own, kind=_LOWER, **data, **acting(request))
        return f"Your request is sent. If it is approved, it takes effect on {day_text(asked.effective_on)}."

    attempt(request, FirmLoadForm(request.POST), ask)
    return redirect("portal:contract", own.pk)


@login_required
@require_POST
def sources(request: HttpRequest, contract_id: int) -> HttpResponse:
    own = get_object_or_404(contracts_of(request.user), pk=contract_id)

    def designate(data: dict[str, Any]) -> str:
        designate_sources(own, names=data["names"].splitlines(), **acting(request))
        return "Your sources are saved."

    attempt(request, SourcesForm(request.POST), designate)
    return redirect("portal:contract", own.pk)


class ContactForm(forms.Form):
    name = forms.CharField(max_length=100)
    channel = forms.ChoiceField(label="How to reach them")
    address = forms.CharField(max_length=254, label="Email address, phone number, URL or VEN name")
    order = forms.IntegerField(min_value=1, max_value=99, help_text=Contact._meta.get_field("order").help_text)

    def __init__(self, data: QueryDict | None, contact: Contact) -> None:
        super().__init__(data, initial={name: getattr(contact, name) for name in self.base_fields})
        # A customer is not offered a channel that would never reach it.
        usable = [each for each in Contact.Channel if each == contact.channel or not CHANNELS[each].problem()]
        self.fields["channel"].choices = [(each.value, each.label) for each in usable]  # type: ignore[attr-defined]


@never_cache
@login_required
def contact(request: HttpRequest, contract_id: int, contact_id: int | None = None) -> HttpResponse:
    own = get_object_or_404(contracts_of(request.user), pk=contract_id)
    row = get_object_or_404(own.contacts, pk=contact_id) if contact_id is not None else Contact(contract=own)
    context: dict[str, Any] = {"contract": own, "contact": row, "is_device": row.channel == Contact.Channel.OPENADR}

    def lacks_secret() -> bool:
        return row.channel == Contact.Channel.OPENADR and not hasattr(row, "ven")

    def save(data: dict[str, Any]) -> str:
        for name, value in data.items():
            setattr(row, name, value)
        save_contact(row, **acting(request))
        return f"The contact is saved. {'Now make its secret' if lacks_secret() else 'Send it a test to be sure'}."

    def remove(data: dict[str, Any]) -> str:
        remove_contact(row, **acting(request))
        return "The contact is removed."

    def test(data: dict[str, Any]) -> str:
        send_test_notice(row, **acting(request))
        return f"A test notice is on its way to {row.address}."

    def secret(data: dict[str, Any]) -> str:
        context["credentials"] = make_secret(row, **acting(request))
        return "Enter these in the device, then send it a test."

    action = {"remove": remove, "test": test, "secret": secret}.get(request.POST.get("action", "")) if row.pk else None
    form = ContactForm(request.POST if request.method == "POST" and not action else None, contact=row)
    is_done = request.method == "POST" and attempt(request, forms.Form({}) if action else form, action or save)
    if is_done and not action and lacks_secret():
        return redirect("portal:contact", own.pk, row.pk)
    # A secret is shown in this very answer: to survive a redirect, it would have to be stored.
    if is_done and action is not secret:
        return redirect("portal:contract", own.pk)
    return render(request, "portal/contact.html", context | {"form": form})
