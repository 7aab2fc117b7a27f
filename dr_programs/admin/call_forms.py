"""The form that proposes an event."""

from typing import Any

from django import forms

from dr_programs.admin.fields import LocalTimeField, PriceListField
from dr_programs.calendars.periods import HOUR, Period
from dr_programs.figures import count, percent, rounded
from dr_programs.limits.strength import ControlStrength
from dr_programs.models import Event, Program
from dr_programs.models.fields import KW, RATE
from dr_programs.operations.calls import require_plausible
from dr_programs.operations.proposals import Proposal
from dr_programs.refusals import Refusal
from dr_programs.tariffs.charges import QuotedBuyThrough, ReplacementElectricity
from dr_programs.tariffs.kinds import EventKind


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
        if rules.is_for_chosen:
            self.fields["chosen"] = forms.ModelMultipleChoiceField(
                program.contracts.select_related("customer").order_by("customer__account"),
                widget=forms.CheckboxSelectMultiple,
                required=rules.is_offer,
                label=("Accepted by" if past else "Offer it to") if rules.is_offer else "Customers",
                help_text="" if rules.is_offer else "Tick none for all whose own limits allow it.",
            )
        if rules.needs_kw:
            self.fields["requested_kw"] = forms.DecimalField(label="Requested capacity (kW)", **KW)
        if (buy_through := rules.charge(QuotedBuyThrough)) and buy_through.markup:
            help_text = f"Customers are quoted this plus {percent(buy_through.markup)}."
            self.fields["price_per_kwh"] = forms.DecimalField(
                label="Cost of energy ($/kWh)", help_text=help_text, **RATE
            )
        elif rules.needs_price:
            self.fields["price_per_kwh"] = forms.DecimalField(label="Price ($/kWh)", **RATE)
        if most := rules.limit(ControlStrength):
            self.fields |= forms.fields_for_model(Event, ["setback_f", "cycle_share"])
            for name in ("setback_f", "cycle_share"):
                self.fields[name].initial = rounded(getattr(most, name), 3).normalize()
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
        given = {name: data.get(name) for name in ("requested_kw", "price_per_kwh", "setback_f", "cycle_share")}
        chosen, prices = list(data.get("chosen", ())) or None, data.get("replacement_prices", ())
        return Proposal(self.program, self.kind, data["period"], prices, data.get("note", ""), chosen, **given)
