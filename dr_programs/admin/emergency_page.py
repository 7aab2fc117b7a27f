"""A grid emergency: one action for every chosen program."""

from typing import Any

from django import forms
from django.contrib import messages
from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.base import Acting
from dr_programs.admin.pages import OperationPage
from dr_programs.calendars.periods import MINUTE
from dr_programs.figures import listed
from dr_programs.models.fields import RATE
from dr_programs.operations.emergencies import call_grid_emergency, emergency_plans
from dr_programs.refusals import Refusal


class GridEmergencyPage(OperationPage):
    permission = "dr_programs.add_event"
    title = "Grid emergency"
    button = "Call them all now"
    explanation = (
        "Each program's emergency starts as soon as its own tariff allows. One that is refused does not hold back "
        "the rest."
    )

    def own_fields(self) -> dict[str, forms.Field]:
        plans = emergency_plans(timezone.now())
        choices = [
            (plan.program.pk, f"{plan.program}: {plan.title}, from {plan.program.calendar.time_text(plan.start)}")
            for plan in plans
        ]
        quoting = listed(plan.program.name for plan in plans if plan.rules.needs_price)
        price = forms.DecimalField(required=False, label="Price ($/kWh)", help_text=f"Needed by {quoting}.", **RATE)
        return {
            "programs": forms.TypedMultipleChoiceField(
                choices=choices, coerce=int, widget=forms.CheckboxSelectMultiple, initial=[pk for pk, _ in choices]
            ),
            "minutes": forms.IntegerField(
                label="Expected length (minutes)",
                min_value=30,
                max_value=24 * 60,
                initial=120,
                help_text="Each can be extended or ended later.",
            ),
            **({"price_per_kwh": price} if quoting else {}),
            "note": forms.CharField(required=False, max_length=500, label="Note to customers"),
        }

    def back(self) -> str:
        return reverse("admin:index")

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        for program, result in call_grid_emergency(
            data["programs"],
            length=data["minutes"] * MINUTE,
            note=data["note"],
            price_per_kwh=data.get("price_per_kwh"),
            **actor,
        ).items():
            if isinstance(result, Refusal):
                messages.error(self.request, f"Not called in {program}: {result}")
            else:
                messages.success(self.request, f"Called in {program}: {result}.")
        return ""
