"""Writing, copying, editing and removing a tariff of the utility's own."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.urls import reverse

from dr_programs.admin.base import Acting
from dr_programs.admin.pages import OperationPage
from dr_programs.admin.tariff_pages import EDITS, REMOVES, WRITES, AboutTariff
from dr_programs.models import OwnTariff
from dr_programs.operations.tariffs import (
    checked_own_tariff,
    fingerprint,
    remove_own_tariff,
    save_own_tariff,
)
from dr_programs.queries.tariffs import copy_of
from dr_programs.refusals import Refusal
from dr_programs.tariffs.description import describe


class SourceForm(forms.Form):
    source = forms.CharField(
        label="Tariff file", strip=False, widget=forms.Textarea({"rows": 30, "spellcheck": "false", "wrap": "off"})
    )
    edited_from = forms.CharField(required=False, widget=forms.HiddenInput)


class WritePage(AboutTariff, OperationPage):
    permission = WRITES
    title = "Write a tariff"
    template_name = "console/tariff_form.html"
    form_class = SourceForm
    button = "Save"
    explanation = "Saving changes no program. A program takes a copy of the text when it adopts the tariff."
    saved: OwnTariff | None = None

    def replacing(self) -> OwnTariff | None:
        return None

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        if "check" not in self.request.POST:
            return super().form_valid(form)
        try:
            tariff = checked_own_tariff(form.cleaned_data["source"], self.replacing())
        except Refusal as refusal:
            return self.render_to_response(self.get_context_data(form=form, breaches=refusal.breaches))
        return self.render_to_response(self.get_context_data(form=form, tariff=tariff, sections=describe(tariff)))

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.saved = save_own_tariff(
            data["source"], replacing=self.replacing(), edited_from=data["edited_from"], **actor
        )
        return f"Saved {self.saved}. Adopt it to put this text to use."

    def back(self) -> str:
        row = self.saved or self.replacing()
        return reverse("admin:own_tariff", args=[row.pk]) if row else reverse("admin:tariffs")


class CopyPage(WritePage):
    def get_title(self) -> str:
        return f"Copy {self.listing.name}"

    def get_initial(self) -> dict[str, Any]:
        return {"source": copy_of(self.listing)}


class EditPage(WritePage):
    permission = EDITS

    def get_title(self) -> str:
        return f"Edit {self.own.name}"

    def replacing(self) -> OwnTariff:
        return self.own

    def get_initial(self) -> dict[str, Any]:
        return {"source": self.own.source, "edited_from": fingerprint(self.own.source)}


class RemovePage(AboutTariff, OperationPage):
    permission = REMOVES
    button = "Remove"
    explanation = "It leaves the list for good. Programs that adopted it keep their copies, and run as before."

    def get_title(self) -> str:
        return f"Remove {self.own.name}"

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        remove_own_tariff(self.own, **actor)
        return f"Removed {self.own}."

    def back(self) -> str:
        return reverse("admin:tariffs")
