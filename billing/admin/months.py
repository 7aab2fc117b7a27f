"""The month, and the contracts, that a page is about."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from billing.models import Statement
from dr_programs.admin.fields import MonthField
from dr_programs.admin.pages import Page
from dr_programs.calendars.months import add_months, month_of
from dr_programs.models import Contract, Program
from dr_programs.queries.customers import customers_matching


def last_month() -> date:
    return add_months(month_of(timezone.localdate()), -1)


class ChoiceOfMonth(forms.Form):
    month = MonthField(required=False)
    program = forms.ModelChoiceField(Program.objects.all(), required=False, empty_label="Every program")
    q = forms.CharField(required=False, label="Account or name")


class AboutMonth(Page):
    """Takes its month, and any narrowing, from the address."""

    @cached_property
    def choice(self) -> ChoiceOfMonth:
        form = ChoiceOfMonth({"month": f"{last_month():%Y-%m}", **self.request.GET.dict()})
        form.is_valid()
        return form

    @property
    def month(self) -> date:
        return self.choice.cleaned_data.get("month") or last_month()

    @cached_property
    def among(self) -> Q:
        program, words = (self.choice.cleaned_data.get(name) for name in ("program", "q"))
        named = Q(customer__in=customers_matching(words)) if words else Q()
        return named & Q(program=program) if program else named

    def narrowed(self, contracts: Any) -> Any:
        return contracts.filter(self.among)

    @property
    def statements(self) -> QuerySet[Statement]:
        return Statement.objects.filter(
            month=self.month, settlement__contract__in=self.narrowed(Contract.objects.all())
        )

    def back(self) -> str:
        return f"{reverse('admin:month_end')}?month={self.month:%Y-%m}"
