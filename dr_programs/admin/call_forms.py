"""The form that proposes an event."""

from typing import Any

from django import forms

from dr_programs.admin.fields import LocalTimeField, PriceListField
from dr_programs.calendars.periods import HOUR, Period
from dr_programs.figures import count
from dr_programs.models import Program
from dr_programs.models.fields import KW, RATE
from dr_programs.operations.calls import Offer, Proposal, require_plausible
from dr_programs.refusals import Refusal
from dr_programs.tariffs.charges import ReplacementElectricity
from dr_programs.tariffs.schema import EventKind


class PeriodForm(forms.Form):
    def __init__(self, *args: Any, program: Program, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.program = program
        self.fields["start"] = LocalTimeField(program.calendar, label="Start", help_text=f"In {program.timezone} time.")
        self.fields["end"] = LocalTimeField(program.calendar, label="End")

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if "start" in data and "end" in data:
            try:
                period = Period(data["start"], data["end"])
                require_plausible(period)
                data["period"] = period
            except (ValueError, Refusal) as error:
                self.add_error("end", str(error))
        return data


class CallForm(PeriodForm):
    def __init__(self, *args: Any, program: Program, kind: str, rules: EventKind, past: bool, **kwargs: Any) -> None:
        super().__init__(*args, program=program, **kwargs)
        self.kind = kind
        if past:
            self.fields["called_at"] = LocalTimeField(program.calendar, label="When customers were told")
        elif rules.relayed:
            self.fields["received_at"] = LocalTimeField(
                program.calendar,
                required=False,
                label="When PJM's call was received",
                help_text="Response times run from then. Leave empty for now.",
            )
        if rules.charge(ReplacementElectricity):
            self.fields["replacement_prices"] = PriceListField(
                required=False,
                label="Replacement prices ($/kWh)",
                help_text="One for each hour, or one for all. Leave empty to offer them later.",
            )
        if rules.is_offer:
            self.fields["contracts"] = forms.ModelMultipleChoiceField(
                program.contracts.select_related("customer").order_by("customer__account"),
                widget=forms.CheckboxSelectMultiple,
                label="Accepted by" if past else "Offer it to",
            )
            self.fields["requested_kw"] = forms.DecimalField(label="Requested capacity (kW)", **KW)
            self.fields["price_per_kwh"] = forms.DecimalField(label="Price ($/kWh)", **RATE)
        label = "Note" if past else "Note to customers"
        self.fields["note"] = forms.CharField(required=False, max_length=500, label=label)

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if "period" in data and (prices := data.get("replacement_prices")):
            hours = len(data["period"].touched(HOUR))
            if len(prices) == 1:
                data["replacement_prices"] = prices * hours
            elif len(prices) != hours:
                self.add_error("replacement_prices", f"There are {len(prices)} prices for {count(hours, 'hour')}.")
        return data

    @property
    def proposal(self) -> Proposal:
        data = self.cleaned_data
        offer = (
            Offer(list(data["contracts"]), data["requested_kw"], data["price_per_kwh"]) if "contracts" in data else None
        )
        return Proposal(
            self.program, self.kind, data["period"], data.get("replacement_prices", ()), offer, data["note"]
        )
