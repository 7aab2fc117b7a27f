"""From a spreadsheet's own headings to Firmload's columns. No Django."""

import re
from collections.abc import Iterable, Mapping

IGNORE = "ignore"

_OTHER_NAMES = {
    "account": "account_number account_no account_id acct acct_no acct_number customer_account",
    "name": "customer customer_name account_name",
    "address": "mailing_address service_address",
    "customer_class": "class sector",
    "program": "program_name",
    "starts_on": "start_date contract_start contract_start_date",
    "ends_on": "end_date contract_end contract_end_date",
    "effective_on": "effective_date",
    "voltage": "service_voltage voltage_level",
    "firm_kw": "firm_load_kw firm_demand_kw",
    "interruptible_kw": "interruptible_load_kw",
    "max_curtailable_kw": "maximum_curtailable_kw maximum_curtailable_load_kw",
    "meter": "meter_number meter_no meter_id",
    "multiplier": "meter_multiplier",
    "contact": "contact_name",
    "month": "billing_month bill_month",
    IGNORE: "remark remarks note notes comment comments",
}
"""Only headings that can mean nothing else. A person maps any other, as a wrong guess could move money."""
_USUAL = {name: column for column, names in _OTHER_NAMES.items() for name in names.split()}


def plain_heading(text: str) -> str:
    """`Firm load (kW)` is `firm_load_kw`."""
    return re.sub(r"\W+", "_", text.lower()).strip("_")


def column_of(text: str, chosen: Mapping[str, str]) -> str:
    """`chosen` is what a person has said of some headings, however they are spelt."""
    name, said = plain_heading(text), {plain_heading(heading): column for heading, column in chosen.items()}
    return said.get(name) or _USUAL.get(name, name)


def parse_headings(pairs: Iterable[str]) -> dict[str, str]:
    """From texts like `Premise ID=account`."""
    chosen = {}
    for pair in pairs:
        heading, _, column = pair.rpartition("=")
        if not (heading.strip() and column.strip()):
            raise ValueError(f"'{pair}' must be a heading, = and a column, like 'Premise ID=account'.")
        chosen[heading.strip()] = column.strip().lower()
    return chosen
