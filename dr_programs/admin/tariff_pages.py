"""Reading a tariff in plain words, writing one of the utility's own, and adopting one."""

from functools import cached_property
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, reverse

from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.fields import DayField
from dr_programs.admin.pages import Link, OperationPage, Page
from dr_programs.library import shipped_tariffs
from dr_programs.models import OwnTariff, PriceNode, Program, ProgramVersion
from dr_programs.operations.tariffs import (
    adopt_tariff,
    checked_own_tariff,
    fingerprint,
    remove_own_tariff,
    save_own_tariff,
)
from dr_programs.queries.tariffs import SEES_OWN_TARIFFS, Listing, adoptable, adoptions, copy_of, listings, may_read
from dr_programs.refusals import Refusal
from dr_programs.tariffs.description import describe
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff

_READS, _WRITES, _ADOPTS = "dr_programs.view_program", "dr_programs.add_owntariff", "dr_programs.add_programversion"


def urls() -> list[URLPattern]:
    named, own = "tariffs/named/<slug:tariff_name>", "tariffs/own/<int:tariff_id>"
    return [
        TariffsPage.at("tariffs/", "tariffs"),
        WritePage.at("tariffs/write/", "write_tariff"),
        ShippedPage.at("tariffs/shipped/<slug:tariff_name>/", "shipped_tariff"),
        CopyPage.at(f"{named}/copy/", "copy_tariff"),
        AdoptPage.at(f"{named}/adopt/", "adopt_tariff"),
        OwnPage.at(f"{own}/", "own_tariff"),
        EditPage.at(f"{own}/edit/", "edit_tariff"),
        RemovePage.at(f"{own}/remove/", "remove_tariff"),
        VersionPage.at("versions/<int:version_id>/", "tariff_version"),
    ]


def _described(source: str, overrides: str = "") -> dict[str, Any]:
    try:
        tariff = parse_tariff(source, overrides)
    except InvalidTariff as error:
        return {"source": source, "problems": error.problems}
    return {"source": source, "tariff": tariff, "sections": describe(tariff)}


class AboutTariff(Page):
    @cached_property
    def own(self) -> OwnTariff:
        return get_object_or_404(OwnTariff, pk=self.kwargs["tariff_id"])

    @cached_property
    def listing(self) -> Listing:
        known = {each.name: each for each in adoptable(with_own=self.can(SEES_OWN_TARIFFS))}
        if self.kwargs["tariff_name"] not in known:
            raise Http404
        return known[self.kwargs["tariff_name"]]

    def links(self, *wanted: tuple[str, str, object, str]) -> list[Link]:
        """Each is a label, a page, its argument and its permission. The first that is allowed stands out."""
        allowed = [(label, reverse(f"admin:{page}", args=[key])) for label, page, key, may in wanted if self.can(may)]
        return [Link(label, url, "" if n else "fl-primary") for n, (label, url) in enumerate(allowed)]

    def uses(self, name: str, source: str) -> list[tuple[ProgramVersion, bool]]:
        return [(version, version.source == source) for version in adoptions(name)]


class TariffsPage(Page):
    permission = _READS
    title = "Tariffs"
    template_name = "console/tariffs.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own = OwnTariff.objects.defer("source") if self.can(SEES_OWN_TARIFFS) else None
        return super().get_context_data(shipped=listings(with_own=False), own=own, **kwargs)


class ShippedPage(AboutTariff):
    permission = _READS
    template_name = "console/tariff.html"

    def get_title(self) -> str:
        return self.listing.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        name, source = self.listing.name, self.listing.source
        if self.listing.is_own:
            raise Http404
        actions = self.links(("Adopt", "adopt_tariff", name, _ADOPTS), ("Copy and edit", "copy_tariff", name, _WRITES))
        return super().get_context_data(
            **_described(source), origin="Ships with Firmload", actions=actions, uses=self.uses(name, source), **kwargs
        )


class OwnPage(AboutTariff):
    permission = SEES_OWN_TARIFFS
    template_name = "console/tariff.html"

    def get_title(self) -> str:
        return self.own.title

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        own, described = self.own, _described(self.own.source)
        if own.name in shipped_tariffs():
            described["problems"] = [f"name: Firmload now ships a tariff named '{own.name}'. Rename yours to adopt it."]
        by_name = [("Adopt", "adopt_tariff", own.name, _ADOPTS), ("Copy and edit", "copy_tariff", own.name, _WRITES)]
        actions = self.links(
            *([] if "problems" in described else by_name),
            ("Edit", "edit_tariff", own.pk, EditPage.permission),
            ("Remove", "remove_tariff", own.pk, RemovePage.permission),
        )
        return super().get_context_data(
            **described, origin="Your own", actions=actions, uses=self.uses(own.name, own.source), **kwargs
        )


class VersionPage(Page):
    """The text that a program stores, with its overrides in effect."""

    permission = _READS
    title = "Tariff version"
    template_name = "console/tariff.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        version = get_object_or_404(ProgramVersion, pk=kwargs["version_id"])
        if not may_read(version, self.request.user):
            raise PermissionDenied
        return super().get_context_data(
            **_described(version.source, version.overrides),
            origin=f"As {version.program} stores it: {version}",
            overrides=version.overrides,
            actions=[Link("The program", page_of(version.program))],
            **kwargs,
        )


class SourceForm(forms.Form):
    source = forms.CharField(
        label="Tariff file", strip=False, widget=forms.Textarea({"rows": 30, "spellcheck": "false", "wrap": "off"})
    )
    edited_from = forms.CharField(required=False, widget=forms.HiddenInput)


class WritePage(AboutTariff, OperationPage):
    permission = _WRITES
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
    permission = "dr_programs.change_owntariff"

    def get_title(self) -> str:
        return f"Edit {self.own.name}"

    def replacing(self) -> OwnTariff:
        return self.own

    def get_initial(self) -> dict[str, Any]:
        return {"source": self.own.source, "edited_from": fingerprint(self.own.source)}


class RemovePage(AboutTariff, OperationPage):
    permission = "dr_programs.delete_owntariff"
    button = "Remove"
    explanation = "It leaves the list for good. Programs that adopted it keep their copies, and run as before."

    def get_title(self) -> str:
        return f"Remove {self.own.name}"

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        remove_own_tariff(self.own, **actor)
        return f"Removed {self.own}."

    def back(self) -> str:
        return reverse("admin:tariffs")


class AdoptForm(forms.Form):
    program = forms.ModelChoiceField(Program.objects.all(), required=False, empty_label="A new program")
    name = forms.CharField(label="Name of the new program", required=False, max_length=100)
    timezone = forms.ChoiceField(
        label="Its time zone",
        required=False,
        initial=Program._meta.get_field("timezone").default,
        choices=lambda: [(zone, zone) for zone in sorted(available_timezones())],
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
    permission = _ADOPTS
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
        return super().get_context_data(**_described(self.listing.source), **kwargs)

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
