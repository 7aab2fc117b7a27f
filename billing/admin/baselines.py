"""The page on which an analyst compares baseline methods for one contract."""

from datetime import date
from typing import Any

from django import forms
from django.shortcuts import get_object_or_404
from django.utils import timezone

from billing.queries.baselines import baseline_errors
from dr_programs.admin.fields import DayField
from dr_programs.admin.pages import Page
from dr_programs.calendars.periods import DAY
from dr_programs.models import Contract
from dr_programs.refusals import Refusal


class TrialForm(forms.Form):
    first = DayField(label="From")
    last = DayField(label="Through")
    start = forms.IntegerField(label="From hour", min_value=0, max_value=23)
    end = forms.IntegerField(label="To hour", min_value=1, max_value=24)


class BaselinesPage(Page):
    permission = "billing.view_statement"
    title = "Baseline error"
    template_name = "console/baselines.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        contract = get_object_or_404(Contract, pk=self.kwargs["contract_id"])
        last = min(contract.ends_on or date.max, contract.program.calendar.day_of(timezone.now()) - DAY)
        form = TrialForm({"first": last - 364 * DAY, "last": last, "start": 14, "end": 18, **self.request.GET.dict()})
        errors, rows = [], []
        if form.is_valid():
            data = form.cleaned_data
            try:
                errors = list(baseline_errors(contract, data["first"], data["last"], data["start"], data["end"]))
            except Refusal as refusal:
                kwargs["breaches"] = refusal.breaches
        for name, method, group, found in errors:
            shares = (found.bias, found.mean_absolute_error, found.root_mean_square_error)
            rows.append((name, method, group, found, ["" if each is None else f"{each:.1%}" for each in shares]))
        return super().get_context_data(contract=contract, form=form, rows=rows, **kwargs)
