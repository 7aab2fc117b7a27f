"""Empty workbooks with the headings that a spreadsheet can have."""

import io
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from billing.models import BillingFigures
from billing.operations.record_rows import Kind
from dr_programs.figures import listed
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Device,
    EventOption,
    OpeningMonth,
)

_MODELS = {
    "contract": (Customer, Contract, ContractTerms, ContractMeter, EventOption, Device),
    "contact": (Contact,),
    "history": (OpeningMonth,),
    "figures": (BillingFigures,),
}
_EXPLANATIONS = {
    "account": "The billing system's account number, with its leading zeros.",
    "program": "The program's name. Contract rows need it, and others only if the account has several contracts.",
    "meter": "The meter's number. Give a further row, with the same account, program and start, for each meter.",
    "replaces": "The number of the meter whose place this one takes at starts_at. That meter then ends.",
    "cycle": "The name of its reading cycle. Leave empty to bill by calendar month.",
    "option_for": "The kind of event that limit_hours, most_days and minimum_price are for.",
    "device": "The device's serial.",
    "device_kind": "Such as cooling unit or water heater.",
    "contact": "The name of the person or system.",
    "pjm_penalty": "PJM's non-performance penalty for the month's emergency, in dollars.",
    "event_on": "The day of the emergency that pjm_penalty is for, if the month has several.",
}
_EXAMPLES = {"DateField": "Like 2025-06-24.", "DateTimeField": "Like 2025-06-24 14:00.", "BooleanField": "Yes or no."}
_IDENTIFIERS = ("account", "meter", "replaces", "device", "address")


def template_workbook(kinds: Sequence[Kind]) -> bytes:
    """A sheet for each kind. Each heading has a note, and identifiers are text, so that their zeros are kept."""
    with xlsxwriter.Workbook(out := io.BytesIO(), {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for kind in kinds:
            sheet = book.add_worksheet(kind.noun.capitalize())
            sheet.freeze_panes(1, 1)
            for n, column in enumerate(["account", "program", *kind.columns]):
                sheet.set_column(n, n, max(14, len(column) + 3), text if column in _IDENTIFIERS else None)
                sheet.write_string(0, n, column, bold)
                sheet.write_comment(0, n, _EXPLANATIONS.get(column) or _from_model(kind, column), {"x_scale": 2})
    return out.getvalue()


def _from_model(kind: Kind, column: str) -> str:
    fields = (field for model in _MODELS[kind.noun] for field in model._meta.concrete_fields)
    field: Any = next(field for field in fields if field.name == column)
    example = "Like 2025-06." if column in ("month", "settled_from") else _EXAMPLES.get(field.get_internal_type(), "")
    choices = f"One of {listed((value for value, _ in field.choices), 'or')}." if field.choices else ""
    return " ".join(
        filter(None, [f"{field.verbose_name[0].upper()}{field.verbose_name[1:]}.", field.help_text, choices, example])
    )
