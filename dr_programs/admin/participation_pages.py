"""One customer's part in one event."""

from functools import cached_property
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.base import Acting
from dr_programs.admin.event_page import AboutEvent, EventOperationPage
from dr_programs.admin.fields import LocalTimeField
from dr_programs.admin.pages import Link, Panels
from dr_programs.models import Participation
from dr_programs.models.fields import DOLLARS, KW
from dr_programs.operations.opt_outs import opt_out, withdraw_opt_out
from dr_programs.operations.participations import (
    acknowledge,
    amend_facts,
    answer_offer,
    excuse,
    withdraw_excuse,
)
from dr_programs.queries.replacement import nominated_kw
from dr_programs.tariffs.charges import CurtailmentCredit, SupplementalCredit

participation_panels: Panels[Participation] = Panels()


class AboutParticipation(AboutEvent):
    @cached_property
    def participation(self) -> Participation:
        return get_object_or_404(self.event.participations, pk=self.kwargs["participation_id"])

    def url(self, name: str) -> str:
        return reverse(f"admin:{name}", args=[self.event.pk, self.participation.pk])

    def fact_fields(self) -> dict[str, forms.Field]:
        """Those of the facts that this event's charges use."""
        fields: dict[str, forms.Field] = {}
        if self.event.cancelled_at:
            return fields
        if self.event.rules.takes_market_penalty:
            fields["pjm_penalty"] = forms.DecimalField(
                required=False, label="PJM's non-performance penalty ($)", **DOLLARS
            )
        if self.event.rules.charge(CurtailmentCredit):
            label = "Its load was already down, for an outage, a shutdown or the like, and earns no credit"
            fields["already_down"] = forms.BooleanField(required=False, label=label)
        if self.event.rules.charge(SupplementalCredit) or self.event.tariff.baselines:
            help_text = "Used only if the readings cannot give a base."
            fields["agreed_base_kw"] = forms.DecimalField(
                required=False, label="Agreed base (kW)", help_text=help_text, **KW
            )
        if self.has_replacement:
            label = "Its unused replacement electricity made the system unstable, and earns no credit"
            fields["caused_instability"] = forms.BooleanField(required=False, label=label)
        return fields

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(participation=self.participation, **kwargs)


class ParticipationOperationPage(AboutParticipation, EventOperationPage):
    permission = "dr_programs.change_participation"

    def back(self) -> str:
        return self.url("participation")


class ParticipationPage(AboutParticipation):
    permission = "dr_programs.view_event"
    template_name = "console/participation.html"

    def get_title(self) -> str:
        return str(self.participation.contract.customer)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        participation = self.participation
        obligation = participation.obligation if participation.is_bound else None
        return super().get_context_data(
            obligation=obligation and self.event.program.calendar.period_text(obligation),
            nominations=sorted(nominated_kw(participation).items()),
            actions=self._actions() if self.can("dr_programs.change_participation") else [],
            panels=participation_panels.render(self.request, participation),
            **kwargs,
        )

    def _actions(self) -> list[Link]:
        event, participation, status = self.event, self.participation, self.event.status(timezone.now())
        is_unanswered = not (participation.accepted_at or participation.declined_at)
        can_buy = self.has_replacement and (status != "ended" or event.is_recorded) and not participation.supply_ends_at
        offered = [
            ("Record an acknowledgement", "acknowledge", not (participation.is_acknowledged or event.is_recorded)),
            (
                "Record an answer to the offer",
                "answer_offer",
                event.rules.is_offer and status != "cancelled" and timezone.now() <= event.answer_by and is_unanswered,
            ),
            (
                "Withdraw the opt-out" if participation.declined_at else "Record an opt-out",
                "opt_out",
                event.rules.opt_outs and status != "cancelled",
            ),
            ("Enter a nomination", "nominate", can_buy),
            ("Withdraw its supply", "withdraw_one_supply", can_buy),
            (
                "Withdraw the excuse" if participation.excuse else "Excuse from the event",
                "excuse",
                participation.is_bound or event.rules.counts_refusals,
            ),
            ("Facts for settlement", "record_facts", bool(self.fact_fields())),
        ]
        return [Link(label, self.url(name)) for label, name, applies in offered if applies]


class ByPhoneForm(forms.Form):
    revision = forms.IntegerField(widget=forms.HiddenInput)
    who = forms.CharField(label="Who did you speak to?", max_length=100)


class AcknowledgePage(ParticipationOperationPage):
    title = "Record an acknowledgement taken by phone"
    button = "Record it"
    form_class = ByPhoneForm

    def get_initial(self) -> dict[str, Any]:
        return {"revision": self.event.revision}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        acknowledge(self.participation, revision=data["revision"], at=actor["at"], by=_by_phone(data, actor))
        return "Acknowledgement recorded."


class AnswerForm(ByPhoneForm):
    answer = forms.ChoiceField(choices=[("accept", "Accepted"), ("decline", "Declined")], widget=forms.RadioSelect)


class AnswerPage(AcknowledgePage):
    title = "Record an answer taken by phone"
    form_class = AnswerForm

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        accept, by = data["answer"] == "accept", _by_phone(data, actor)
        answer_offer(self.participation, revision=data["revision"], accept=accept, at=actor["at"], by=by)
        return "Answer recorded."


def _by_phone(data: dict[str, Any], actor: Acting) -> str:
    return f"{data['who']}, by phone to {actor['by']}"


class OptOutPage(ParticipationOperationPage):
    title = "Opt-out or override"
    button = "Save"

    def own_fields(self) -> dict[str, forms.Field]:
        if self.participation.declined_at:
            return {"withdraw": forms.BooleanField(label="Withdraw the opt-out")}
        calendar = self.event.program.calendar
        return {"made_at": LocalTimeField(calendar, required=False, label="When", help_text="Leave empty for now.")}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if "withdraw" in data:
            withdraw_opt_out(self.participation, **actor)
            return "The opt-out is withdrawn."
        opt_out(self.participation, made_at=data["made_at"], **actor)
        return "Opt-out recorded."


class FactsPage(ParticipationOperationPage):
    title = "Facts for settlement"
    is_reviewed = True
    button = "Save"
    explanation = "Settle the event's month again afterwards."

    def own_fields(self) -> dict[str, forms.Field]:
        return self.fact_fields()

    def stored(self) -> object:
        return self.get_initial()

    def get_initial(self) -> dict[str, Any]:
        return {name: getattr(self.participation, name) for name in self.fact_fields()}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        amend_facts(self.participation, **data, **actor)
        return "Saved."


class ExcusePage(ParticipationOperationPage):
    title = "Excuse the customer from the event"
    is_reviewed = True
    button = "Save"
    explanation = (
        "An excused customer is spared the event's penalties. The reason is logged, and shown on its statement."
    )

    def own_fields(self) -> dict[str, forms.Field]:
        if self.participation.excuse:
            return {"withdraw": forms.BooleanField(label=f"Withdraw the excuse: {self.participation.excuse}")}
        return {"reason": forms.CharField(max_length=500)}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if "withdraw" in data:
            withdraw_excuse(self.participation, **actor)
            return "The excuse is withdrawn."
        excuse(self.participation, reason=data["reason"], **actor)
        return "Excused."
