"""Requests to lower firm load, notices to leave or to move to firm service, and removal."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.utils import timezone

from billing.operations.removal import grounds_for_removal, remove_contract
from dr_programs.admin.base import Acting, ReadOnlyAdmin, page_of
from dr_programs.admin.contract_pages import AboutContract
from dr_programs.admin.contracts import contract_panels
from dr_programs.admin.fields import DayField
from dr_programs.admin.pages import OperationPage
from dr_programs.calendars.local import day_text
from dr_programs.models import ChangeRequest, Contract
from dr_programs.models.fields import KW
from dr_programs.operations.changes import answer_request, request_change
from dr_programs.queries.changes import designated_sources, notice_period

Kind = ChangeRequest.Kind
_ASKED_BY_CUSTOMERS = [kind for kind in Kind if kind != Kind.REMOVAL]


class RequestPage(AboutContract):
    permission = "dr_programs.add_changerequest"
    title = "Enter a customer's notice or request"
    button = "Enter it"

    def own_fields(self) -> dict[str, forms.Field]:
        today = self.contract.program.calendar.day_of(timezone.now())
        kinds = [
            (kind.value, f"{kind.label}. {notice_period(self.contract, kind, today).describe()}.")
            for kind in _ASKED_BY_CUSTOMERS
        ]
        return {
            "kind": forms.ChoiceField(choices=kinds, widget=forms.RadioSelect, label="What it asks"),
            "firm_kw": forms.DecimalField(required=False, label="New firm load (kW), if it is to be lowered", **KW),
            "given_on": DayField(label="Notice given on", initial=today),
            "effective_on": DayField(required=False, help_text="Leave empty for the earliest day allowed."),
            "agreed_sooner": forms.BooleanField(
                required=False, label="Both sides agree to shorter notice, where the tariff allows"
            ),
            "note": forms.CharField(required=False, max_length=500),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        return (
            f"Entered, to take effect on {day_text(request_change(self.contract, **data, **actor).effective_on)} "
            "once approved."
        )


class RemovePage(AboutContract):
    permission = "dr_programs.change_changerequest"
    title = button = "Remove for failure"

    def get_explanation(self) -> str:
        return (
            grounds_for_removal(self.contract, timezone.now()) or "No settled failure of the last year allows removal."
        )

    def own_fields(self) -> dict[str, forms.Field]:
        return {"effective_on": DayField(label="Its first day out of the program")}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        remove_contract(self.contract, **data, **actor)
        return "Removed."


class AnswerPage(OperationPage):
    permission = "dr_programs.view_changerequest"
    permission_to_act = "dr_programs.change_changerequest"
    title = "Request"
    button = "Answer"
    template_name = "console/change_request.html"

    @cached_property
    def change(self) -> ChangeRequest:
        return get_object_or_404(ChangeRequest, pk=self.kwargs["request_id"])

    def own_fields(self) -> dict[str, forms.Field]:
        decisions = [("approve", "Approve it, and change the contract"), ("decline", "Decline it")]
        return {
            "decision": forms.ChoiceField(choices=decisions, widget=forms.RadioSelect),
            "answer": forms.CharField(required=False, max_length=500, label="Answer to the customer"),
        }

    def back(self) -> str:
        return page_of(self.change.contract)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        answered = answer_request(self.change, approve=data["decision"] == "approve", answer=data["answer"], **actor)
        return f"{answered.get_status_display()}."


@admin.register(ChangeRequest)
class ChangeRequestAdmin(ReadOnlyAdmin):
    list_display = ["contract", "kind", "given_on", "effective_on", "status"]
    list_filter = ["status", "kind"]
    list_select_related = ["contract__customer", "contract__program"]

    def get_urls(self) -> Any:
        return [
            AnswerPage.at("<int:request_id>/change/", "change_request"),
            RequestPage.at("enter/<int:contract_id>/", "request_change"),
            RemovePage.at("remove/<int:contract_id>/", "remove_contract"),
            *super().get_urls(),
        ]


@contract_panels.add
def _life_of_contract(request: HttpRequest, contract: Contract) -> str:
    context = {
        "contract": contract,
        "sources": designated_sources(contract),
        "can_be_removed": bool(grounds_for_removal(contract, timezone.now())),
    }
    return render_to_string("console/contract_life.html", context, request)
