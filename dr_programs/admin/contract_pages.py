"""Pages that change one contract: exchanging a meter, and changing a multiplier."""

from functools import cached_property
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from dr_programs.admin.base import Acting, page_of
from dr_programs.admin.fields import DecimalInput, HalfHourField
from dr_programs.admin.pages import OperationPage
from dr_programs.figures import listed
from dr_programs.models import Contract, Meter
from dr_programs.models.fields import MULTIPLIER
from dr_programs.operations.meters import change_multiplier, exchange_meter


class AboutContract(OperationPage):
    @cached_property
    def contract(self) -> Contract:
        return get_object_or_404(Contract, pk=self.kwargs["contract_id"])

    def back(self) -> str:
        return page_of(self.contract)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(subject=self.contract, **kwargs)


class AboutMeters(AboutContract):
    permission = "dr_programs.change_contractmeter"
    template_name = "console/meter_change.html"
    is_reviewed = True

    @property
    def meters(self) -> QuerySet[Meter]:
        return Meter.objects.filter(links__contract=self.contract).distinct()

    def meter_field(self, label: str) -> forms.Field:
        in_use = list(self.contract.meters.filter(ends_at=None).values_list("meter", flat=True))
        return forms.ModelChoiceField(self.meters, label=label, initial=in_use[0] if len(in_use) == 1 else None)

    def elsewhere(self, meter: Meter) -> str:
        others = Contract.objects.not_void().filter(meters__meter=meter).exclude(pk=self.contract.pk).distinct()
        names = listed(str(other) for other in others if other.days.overlaps(self.contract.days))
        return f" Meter {meter.number} also measures {names}, which has not been changed." if names else ""


class ExchangePage(AboutMeters):
    title = "Exchange a meter"
    button = "Exchange it"
    explanation = "The old meter counts until the exchange, and the new one from then, each with its own multiplier."

    def own_fields(self) -> dict[str, forms.Field]:
        program = self.contract.program
        return {
            "old": self.meter_field("Meter taken out"),
            "number": forms.CharField(
                max_length=100, label="Number of the new meter", help_text="As its files write it, with leading zeros."
            ),
            "multiplier": forms.DecimalField(label="Multiplier of the new meter", widget=DecimalInput, **MULTIPLIER),
            "exchanged_at": HalfHourField(
                program.calendar, help_text=f"In {program.timezone} time, on the hour or the half hour."
            ),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        exchange_meter(self.contract, **data, **actor)
        when = self.contract.program.calendar.time_text(data["exchanged_at"])
        return f"Meter {data['number']} counts from {when}.{self.elsewhere(data['old'])}"


class MultiplierPage(AboutMeters):
    title = "Change a multiplier"
    button = "Change it"
    explanation = "Give the time for which the new multiplier is right. The meter's other time keeps its own."

    def own_fields(self) -> dict[str, forms.Field]:
        calendar = self.contract.program.calendar
        return {
            "meter": self.meter_field("Meter"),
            "multiplier": forms.DecimalField(widget=DecimalInput, **MULTIPLIER),
            "starts_at": HalfHourField(calendar, required=False, label="From", help_text="Leave empty for its start."),
            "ends_at": HalfHourField(
                calendar, required=False, label="Until", help_text="Leave empty if it still holds."
            ),
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        change_multiplier(self.contract, **data, **actor)
        return f"The multiplier is changed.{self.elsewhere(data['meter'])}"
