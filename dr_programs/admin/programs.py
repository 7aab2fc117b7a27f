from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from unfold.admin import StackedInline
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextareaWidget

from dr_programs.admin import adoption_page, own_tariff_pages, tariff_pages
from dr_programs.admin.base import OperationAdmin, PlainFields, acting
from dr_programs.calendars.local import zone_names
from dr_programs.models import Program, ProgramVersion
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.queries.tariffs import SEES_OWN_TARIFFS, adoptable, may_read
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import overrides_text, parse_tariff

_KEEP = "stored"


class VersionForm(forms.ModelForm):  # type: ignore[type-arg]
    tariff_name = forms.ChoiceField(label="Tariff", widget=UnfoldAdminSelectWidget)
    offers_own_tariffs = False

    class Meta:
        model = ProgramVersion
        fields = ["tariff_name", "effective_on", "overrides"]
        widgets = {"overrides": UnfoldAdminTextareaWidget({"rows": 3})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        choices = [(each.name, each.label) for each in adoptable(with_own=self.offers_own_tariffs)]
        first = (_KEEP, f"{parse_tariff(self.instance.source).title}, as stored") if self.instance.pk else ("", "")
        self.fields["tariff_name"].choices = [first, *choices]  # type: ignore[attr-defined]
        self.initial["tariff_name"] = first[0]

    def clean_tariff_name(self) -> str:
        if (name := str(self.cleaned_data["tariff_name"])) != _KEEP:
            self.instance.source = tariff_source(name)
        return name


class VersionInline(PlainFields, StackedInline):
    model = ProgramVersion
    form = VersionForm
    fields = ["tariff_name", "effective_on", "overrides", "parameters"]
    readonly_fields = ["parameters"]
    extra = 0
    min_num = 1

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        formset = super().get_formset(request, obj, **kwargs)
        formset.form.offers_own_tariffs = request.user.has_perm(SEES_OWN_TARIFFS)
        return formset

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        if obj is None or all(may_read(version, request.user) for version in obj.versions.all()):
            return self.fields
        return ["effective_on"]

    @admin.display(description="Parameters")
    def parameters(self, version: ProgramVersion) -> str:
        if not version.pk:
            return "Listed here once the version is saved."
        rows = [
            (name if p.default is None else overrides_text({name: p.default}), p.description)
            for name, p in parse_tariff(version.source).parameters.items()
        ]
        return format_html(
            '<ul>{}<li class="fl-item"><a class="fl-button" href="{}">This version in plain words</a></li></ul>',
            format_html_join("", '<li class="fl-item"><code>{}</code><br>{}</li>', rows),
            reverse("admin:tariff_version", args=[version.pk]),
        )


@admin.register(Program)
class ProgramAdmin(OperationAdmin):
    list_display = ["name", "tariff_today", "timezone", "price_node"]
    search_fields = ["name"]
    inlines = [VersionInline]
    fieldsets = [
        (None, {"fields": ["name", "timezone", "price_node"]}),
        (
            "Notices",
            {"fields": ["escalation_minutes", "emergency_escalation_minutes", "reminder_minutes", "operator_email"]},
        ),
    ]

    def get_urls(self) -> Any:
        named, own = "tariffs/named/<slug:tariff_name>", "tariffs/own/<int:tariff_id>"
        return [
            tariff_pages.TariffsPage.at("tariffs/", "tariffs"),
            own_tariff_pages.WritePage.at("tariffs/write/", "write_tariff"),
            tariff_pages.ShippedPage.at("tariffs/shipped/<slug:tariff_name>/", "shipped_tariff"),
            own_tariff_pages.CopyPage.at(f"{named}/copy/", "copy_tariff"),
            adoption_page.AdoptPage.at(f"{named}/adopt/", "adopt_tariff"),
            tariff_pages.OwnPage.at(f"{own}/", "own_tariff"),
            own_tariff_pages.EditPage.at(f"{own}/edit/", "edit_tariff"),
            own_tariff_pages.RemovePage.at(f"{own}/remove/", "remove_tariff"),
            tariff_pages.VersionPage.at("versions/<int:version_id>/", "tariff_version"),
            *super().get_urls(),
        ]

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "timezone":
            kwargs["widget"] = UnfoldAdminSelectWidget(choices=[(zone, zone) for zone in sorted(zone_names())])
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("price_node").prefetch_related("versions")

    @admin.display(description="Tariff today")
    def tariff_today(self, program: Program) -> str:
        try:
            return program.tariff_on(program.calendar.day_of(timezone.now())).title
        except Refusal:
            return "None yet"

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_program(row, parts=parts, removed=removed, **acting(request))
