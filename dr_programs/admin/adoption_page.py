"""Adopting a tariff, in a new program or as a later version of one."""

from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.fields import DayField
from dr_programs.admin.pages import OperationPage
from dr_programs.admin.tariff_pages import ADOPTS, AboutTariff, described
from dr_programs.calendars.local import zone_names
from dr_programs.models import PriceNode, Program
from dr_programs.operations.tariffs import (
    adopt_tariff,
)


class AdoptForm(forms.Form):
    program = forms.ModelChoiceField(Program.objects.all(), required=False, empty_label="A new program")
    name = forms.CharField(label="Name of the new program", required=False, max_length=100)
    timezone = forms.ChoiceField(
        label="Its time zone",
        required=False,
        initial=Program._meta.get_field("timezone").default,
        choices=lambda: [(zone, zone) for zone in sorted(zone_names())],
    )
    price_node = forms.ModelChoiceField(
        PriceNode.objects.all(), label="Its price node", required=False, help_text="If it charges market prices."
    )
    effective_on = DayField(label="In force from", required=False, help_text="A new program may leave it empty.")
    overrides = forms.CharField(
        required=False, widget=forms.Textarea({"rows": 3}), help_text="A line for each parameter: name = value"
    )

    def clean(self) -> None:
        if "program" in self.cleaned_data and bool(self.cleaned_data["program"]) == bool(self.cleaned_data.get("name")):
            self.add_error("name", "Choose a program or name a new one, and not both.")


class AdoptPage(AboutTariff, OperationPage):
    permission = ADOPTS
    template_name = "console/tariff_adoption.html"
    form_class = AdoptForm
    button = "Adopt"
    explanation = (
        "The program keeps a copy of the text as it is now. Months already settled from that date on become out of "
        "date, and a contract or an event that the tariff does not allow refuses the change."
    )
    adopter: Program | None = None

    def get_title(self) -> str:
        return f"Adopt {self.listing.name}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(**described(self.listing.source), **kwargs)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        if not self.can("dr_programs.change_program" if data["program"] else "dr_programs.add_program"):
            raise PermissionDenied
        program = data["program"] or Program(
            name=data["name"], timezone=data["timezone"], price_node=data["price_node"]
        )
        self.adopter = adopt_tariff(
            self.listing.name, program=program, effective_on=data["effective_on"], overrides=data["overrides"], **actor
        )
        return f"{self.adopter} has adopted {self.listing.name}."

    def back(self) -> str:
        return page_of(self.adopter) if self.adopter else reverse("admin:tariffs")
