from datetime import date
from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.shortcuts import redirect
from django.utils import timezone
from unfold.admin import StackedInline, TabularInline
from unfold.widgets import UnfoldAdminSelectWidget

from dr_programs.admin.base import OperationAdmin, PlainFields, acting
from dr_programs.admin.contract_pages import ExchangePage, MultiplierPage
from dr_programs.admin.fields import HalfHourField
from dr_programs.admin.pages import Panels
from dr_programs.calendars.local import Calendar
from dr_programs.figures import kw
from dr_programs.limits.contracts import AnnouncedMonth
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Device,
    EventOption,
    Meter,
    OpeningMonth,
    Program,
    ProgramVersion,
)
from dr_programs.operations.contracts import save_contract
from dr_programs.tariffs.charges import DeviceCredit, DiscountRefund, FailureLimit
from dr_programs.tariffs.schema import Tariff

contract_panels: Panels[Contract] = Panels()
contract_headers: Panels[Contract] = Panels()
customer_panels: Panels[Customer] = Panels()
contract_pages = [
    ExchangePage.at("<int:contract_id>/exchange-meter/", "exchange_meter"),
    MultiplierPage.at("<int:contract_id>/multiplier/", "change_multiplier"),
]
"""Packages that this one may not import add theirs."""


class CustomerContractInline(TabularInline):
    model = Contract
    fields = readonly_fields = ["program", "starts_on", "ends_on"]
    show_change_link = True
    can_delete = False
    max_num = extra = 0

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_add_permission = has_delete_permission = has_change_permission


@admin.register(Customer)
class CustomerAdmin(OperationAdmin):
    list_display = list_display_links = search_fields = ["account", "name"]
    customer_path = "pk"
    change_form_outer_after_template = "console/panels.html"

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context["panels"] = customer_panels.render(request, context["original"]) if context["original"] else []
        return super().render_change_form(request, context, *args, **kwargs)

    def get_inlines(self, request: HttpRequest, obj: Any) -> Any:
        return [CustomerContractInline] if obj else []


@admin.register(Meter)
class MeterAdmin(OperationAdmin):
    list_display = search_fields = ["number", "description"]


class TermsInline(PlainFields, StackedInline):
    model = ContractTerms
    extra = 0
    min_num = 1


class MeterInline(PlainFields, StackedInline):
    model = ContractMeter
    fields = ["meter", ("multiplier", "is_generator"), ("starts_at", "ends_at"), "replaces"]
    autocomplete_fields = ["meter", "replaces"]

    def get_formset(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> Any:
        """Times are typed in the program's zone. A new contract's program is known only from the form."""
        formset, chosen = super().get_formset(request, obj, **kwargs), request.POST.get("program", "")
        programs = Program.objects.filter(pk=int(chosen) if chosen.isdecimal() else 0)
        program = obj.program if obj and obj.program_id else programs.first()
        calendar = program.calendar if program else Calendar(timezone.get_default_timezone())
        for name in {"starts_at", "ends_at"} & set(fields := formset.form.base_fields):
            words = {"label": fields[name].label, "help_text": fields[name].help_text}
            fields[name] = HalfHourField(calendar, required=False, **words)
        return formset

    def get_extra(self, request: HttpRequest, obj: Any = None, **kwargs: Any) -> int:
        return 0 if obj else 1


class ContactInline(TabularInline):
    model = Contact
    get_extra = MeterInline.get_extra


class OptionInline(PlainFields, TabularInline):
    model = EventOption
    extra = 0

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name != "kind":
            return super().formfield_for_dbfield(db_field, request, **kwargs)
        tariffs = [version.tariff for version in ProgramVersion.objects.all()]
        kinds = {kind: tariff.events[kind].title for tariff in tariffs for kind in sorted(tariff.option_kinds)}
        return db_field.formfield(widget=UnfoldAdminSelectWidget(choices=[("", ""), *kinds.items()]))


class DeviceInline(PlainFields, TabularInline):
    model = Device
    extra = 0


class HistoryInline(PlainFields, TabularInline):
    model = OpeningMonth
    fields = [
        *("month", "credit", "billing_demand_kw", "credited_kw", "refunded_kw", "clawed_back", "energy_charges"),
        *("failed_at", "complied_at"),
    ]
    extra = 0


def _entered_under(tariff: Tariff) -> set[str]:
    """The terms, and the other parts of the form, that its contracts use."""
    kinds = tariff.events.values()
    parts = {
        "options": tariff.option_kinds,
        "devices": any(kind.devices for kind in kinds) or any(isinstance(c, DeviceCredit) for c in tariff.charges),
        "test_month": any(kind.limit(AnnouncedMonth) for kind in kinds),
        "failed_at": any(isinstance(charge, FailureLimit | DiscountRefund) for charge in tariff.all_charges),
        "complied_at": any(isinstance(charge, FailureLimit) and charge.in_a_row for charge in tariff.charges),
    }
    used = {name for name, is_used in parts.items() if is_used} | {f"kind:{kind}" for kind in tariff.option_kinds}
    return tariff.required_terms | tariff.optional_terms | tariff.option_parts | used


@admin.register(Contract)
class ContractAdmin(OperationAdmin):
    list_display = ["customer", "program", "starts_on", "last_day", "firm_load"]
    list_filter = ["program"]
    search_fields = ["customer__account", "customer__name"]
    customer_path = "customer"
    autocomplete_fields = ["customer"]
    ordering = ["-id"]
    inlines = [TermsInline, OptionInline, DeviceInline, MeterInline, ContactInline, HistoryInline]
    change_form_outer_before_template = "console/headers.html"
    change_form_outer_after_template = "console/contract.html"

    def get_urls(self) -> Any:
        return [*contract_pages, *super().get_urls()]

    def delete_view(self, request: HttpRequest, object_id: str, extra_context: Any = None) -> Any:
        if not self.has_delete_permission(request):
            raise PermissionDenied
        if not object_id.isdecimal():
            raise Http404
        return redirect("admin:void_contract", int(object_id))

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).select_related("customer", "program").prefetch_related("terms")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["customer", "program"] if obj else []

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return ["customer", "program", "starts_on", "ends_on", "enrolled_on", "settled_from", "cycle", "test_month"]

    def render_change_form(self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any) -> Any:
        context["terms_of_programs"] = {
            program.pk: sorted({name for version in program.versions.all() for name in _entered_under(version.tariff)})
            for program in Program.objects.prefetch_related("versions")
        }
        context["show_delete"] = False
        if contract := context["original"]:
            context["headers"], context["panels"] = (
                each.render(request, contract) for each in (contract_headers, contract_panels)
            )
        return super().render_change_form(request, context, *args, **kwargs)

    @admin.display(description="Ends on", ordering="ends_on")
    def last_day(self, contract: Contract) -> date | str | None:
        return "Void" if contract.voided_at else contract.ends_on

    @admin.display(description="Firm load today")
    def firm_load(self, contract: Contract) -> str | None:
        firm_kw = contract.terms_on(contract.program.calendar.day_of(timezone.now())).firm_kw
        return None if firm_kw is None else kw(firm_kw)

    def perform(self, request: HttpRequest, row: Any, parts: list[Any], removed: list[Any]) -> None:
        save_contract(row, parts=parts, removed=removed, **acting(request))
