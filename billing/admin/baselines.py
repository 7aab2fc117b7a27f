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
from dr_programs.figures import count
from dr_programs.models import Contract
from dr_programs.tariffs.eligibility import Days

_MOST_DAYS = 731


class TrialForm(forms.Form):
    first = DayField(label="From")
    last = DayField(label="Through")
    start = forms.IntegerField(label="From hour", min_value=0, max_value=23)
    end = forms.IntegerField(label="To hour", min_value=1, max_value=24)

    def clean(self) -> None:
        data = self.cleaned_data
        if "first" in data and "last" in data and not 0 <= (data["last"] - data["first"]).days < _MOST_DAYS:
            self.add_error("last", f"The last day must follow the first, by at most {count(_MOST_DAYS, 'day')}.")
        if data.get("end", 24) <= data.get("start", 0):
            self.add_error("end", "The hours must end after they start.")


class BaselinesPage(Page):
    permission = "billing.view_statement"
    title = "Baseline error"
    template_name = "console/baselines.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        contract = get_object_or_404(Contract, pk=self.kwargs["contract_id"])
        last = min(contract.ends_on or date.max, contract.program.calendar.day_of(timezone.now()) - DAY)
        form = TrialForm({"first": last - 364 * DAY, "last": last, "start": 14, "end": 18, **self.request.GET.dict()})
        rows = []
        if form.is_valid():
            data = form.cleaned_data
            hours = f"{data['start']:02}:00-{data['end']:02}:00"
            for name, method, group, found in baseline_errors(contract, Days(data["first"], data["last"]), hours):
                shares = (found.bias, found.mean_absolute_error, found.root_mean_square_error)
                rows.append((name, method, group, found, ["" if each is None else f"{each:.1%}" for each in shares]))
        return super().get_context_data(contract=contract, form=form, rows=rows, **kwargs)
