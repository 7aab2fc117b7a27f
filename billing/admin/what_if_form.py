"""A what-if's question as a form, for the console and the command line alike."""

from dataclasses import fields
from decimal import Decimal
from typing import Any

from django import forms
from django.db import models

from billing.what_if.question import OPTION_NAMES, Question
from dr_programs.admin.fields import MonthField
from dr_programs.models import Contract, ContractMeter, ContractTerms, EventOption, Meter, Program
from dr_programs.models.fields import RATE
from dr_programs.queries.tariffs import adoptable
from dr_programs.tariffs.terms import Terms

_UNCHANGED = "As in the contract"


def term_fields() -> dict[str, forms.Field]:
    """One for each of a contract's terms, and for each part of an event option. An empty one changes nothing."""
    names, found = {*(field.name for field in fields(Terms)), *OPTION_NAMES}, {}
    for column in (*ContractTerms._meta.concrete_fields, *EventOption._meta.concrete_fields):
        if column.name not in names:
            continue
        if isinstance(column, models.BooleanField):
            answers = [("", _UNCHANGED), ("true", "Yes"), ("false", "No")]
            label = str(column.verbose_name)
            found[column.name] = forms.TypedChoiceField(
                label=label[0].upper() + label[1:], required=False, choices=answers, coerce="true".__eq__
            )
        elif field := column.formfield(required=False, initial=None, show_hidden_initial=False, help_text=""):
            field.validators += [check for check in column.validators if check not in field.validators]
            found[column.name] = field  # type: ignore[assignment]
    return found  # type: ignore[return-value]


class WhatIfForm(forms.Form):
    meters = forms.CharField(label="Meter numbers", help_text="Several are added up. Put commas between them.")
    multiplier = forms.DecimalField(
        required=False,
        max_digits=13,
        decimal_places=6,
        validators=ContractMeter._meta.get_field("multiplier").validators,
        help_text="If the readings need one.",
    )
    first = MonthField(label="From")
    last = MonthField(label="Through")
    program = forms.ModelChoiceField(
        Program.objects.prefetch_related("versions"), label="Events and prices of", empty_label=None
    )
    tariff = forms.ChoiceField(required=False)
    overrides = forms.CharField(
        required=False, widget=forms.Textarea({"rows": 1}), help_text="A line for each parameter: name = value"
    )
    replacement_price = forms.DecimalField(
        label="Price to suppose ($/kWh)", required=False, help_text="Where none was offered or quoted.", **RATE
    )
    accepts_offers = forms.BooleanField(label="Accept every offer", required=False)
    only_allowed = forms.BooleanField(label="Leave out events that the tariff would not allow", required=False)

    def __init__(self, *args: Any, contract: Contract | None, with_own: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.contract, self.tariffs = contract, {each.name: each for each in adoptable(with_own=with_own)}
        choices = [("", "The program's own"), *((name, each.label) for name, each in self.tariffs.items())]
        self.fields["tariff"].choices = choices  # type: ignore[attr-defined]
        if contract:
            del self.fields["meters"], self.fields["multiplier"]
        self.terms = term_fields()
        self.fields |= self.terms
        self.order_fields(["meters", "multiplier", "first", "last", "program", "tariff", *self.terms])

    def clean_meters(self) -> list[Meter]:
        numbers = {number.strip() for number in self.cleaned_data["meters"].split(",")}
        meters = list(Meter.objects.filter(number__in=numbers))
        if unknown := sorted(numbers - {meter.number for meter in meters}):
            raise forms.ValidationError(f"There is no meter '{unknown[0]}'. Add it, and import its readings.")
        return meters

    def question(self) -> Question:
        data = self.cleaned_data
        given = {name: data[name] for name in self.terms if data[name] not in (None, "")}
        return Question(
            program=data["program"],
            first=data["first"],
            last=data["last"],
            contract=self.contract,
            meters=dict.fromkeys(data.get("meters", ()), data.get("multiplier") or Decimal(1)),
            source=self.tariffs[data["tariff"]].source if data["tariff"] else "",
            overrides=data["overrides"],
            terms={name: value for name, value in given.items() if name not in OPTION_NAMES},
            option={name: value for name, value in given.items() if name in OPTION_NAMES},
            replacement_price=data["replacement_price"],
            accepts_offers=data["accepts_offers"],
            only_allowed=data["only_allowed"],
        )
