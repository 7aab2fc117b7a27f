"""Contracts, contacts, opening history and billing-system figures from spreadsheets, through the usual operations."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any, BinaryIO, Protocol

from django.db import transaction
from django.db.models import Model

from billing.models import BillingFigures
from billing.operations.entries import save_figures
from billing.records import Record, Records, read_records
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.figures import count, listed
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
    ReadingCycle,
)
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.participations import record_facts
from dr_programs.operations.records import store, validate
from dr_programs.refusals import Refusal
from dr_programs.tariffs.terms import Terms

_MOST_FAULTS = 20
_READERS: dict[str, Callable[[Record, str], Any]] = {
    "DecimalField": Record.number,
    "PositiveSmallIntegerField": Record.whole,
    "BooleanField": Record.flag,
    "DateField": Record.day,
}

_TERMS = [field.name for field in fields(Terms)]
_HISTORY = ["credit", "billing_demand_kw", "credited_kw", "refunded_kw", "clawed_back", "energy_charges"]
_FIGURES = ["billing_demand_kw", "other_charges", "otherwise_applicable", *BillingFigures.FOR_ONE_MECHANISM]
_OPTION = ["limit_hours", "most_days", "minimum_price"]
_DEVICE = ["method", "installed_on", "removed_on"]


def _fill(row: Model, record: Record, names: Iterable[str]) -> None:
    for name in names:
        if name in record.cells:
            field: Any = row._meta.get_field(name)
            value = _READERS.get(field.get_internal_type(), Record.text)(record, name)
            setattr(row, name, value.lower() if field.choices else value)


def _named(model: type[Program] | type[ReadingCycle], name: str) -> Any:
    if not (found := model.objects.filter(name__iexact=name).first()):
        raise Refusal(f"There is no {model._meta.verbose_name} named '{name}'.")
    return found


def _contract_of(record: Record, month: date | None = None) -> Contract:
    """The account's one contract; where it has several, the one in the row's program and month."""
    account = record.text("account")
    contracts = Contract.objects.filter(customer__account=account)
    if "program" in record.cells:
        contracts = contracts.filter(program=_named(Program, record.text("program")))
    if contracts.count() > 1:
        in_force = contracts.covering(month, add_months(month, 1) - DAY) if month else contracts.filter(ends_on=None)
        contracts = in_force if in_force.exists() else contracts
    if len(found := list(contracts[:2])) != 1:
        raise Refusal(
            f"Account {account} has {'several contracts: add a program column' if found else 'no such contract'}."
        )
    return found[0]


def _enter_contract(record: Record, *, at: datetime, by: str) -> None:
    """Further rows for the same account, program and start add meters, options, devices, or dated terms."""
    account = record.text("account")
    customer = Customer.objects.filter(account=account).first() or Customer(account=account)
    _fill(customer, record, ["name", "address"])
    store(customer, at=at, by=by)
    key = {
        "customer": customer,
        "program": _named(Program, record.text("program")),
        "starts_on": record.day("starts_on"),
    }
    contract = Contract.objects.filter(**key).first() or Contract(**key)
    _fill(contract, record, ["ends_on", "enrolled_on"])
    if "settled_from" in record.cells:
        contract.settled_from = record.month("settled_from")
    if "cycle" in record.cells:
        contract.cycle = _named(ReadingCycle, record.text("cycle"))

    effective_on = record.day("effective_on") if "effective_on" in record.cells else None
    terms = contract.terms.filter(effective_on=effective_on).first() if contract.pk else None
    inherited = vars(contract.terms_on(effective_on)) if contract.pk and effective_on else {}
    terms = terms or ContractTerms(effective_on=effective_on, **inherited)
    _fill(terms, record, _TERMS)
    parts: list[Part] = [terms]
    if number := record.cells.get("meter"):
        meter = Meter.objects.filter(number=number).first() or Meter(number=number)
        store(meter, at=at, by=by)
        link = ContractMeter.objects.filter(contract=contract.pk, meter=meter).first() or ContractMeter(meter=meter)
        _fill(link, record, ["multiplier", "is_generator"])
        parts.append(link)
    if kind := record.cells.get("option_for"):
        which = {"kind": kind.lower(), "effective_on": effective_on}
        parts.append(EventOption.objects.filter(contract=contract.pk, **which).first() or EventOption(**which))
        _fill(parts[-1], record, _OPTION)
    if serial := record.cells.get("device"):
        device = Device.objects.filter(contract=contract.pk, serial=serial).first() or Device(serial=serial)
        device.kind = record.cells.get("device_kind", device.kind).lower().replace(" ", "_")
        _fill(device, record, _DEVICE)
        parts.append(device)
    save_contract(contract, parts=parts, at=at, by=by)


def _enter_contact(record: Record, *, at: datetime, by: str) -> None:
    contract, contact = _contract_of(record), Contact(name=record.text("contact"), address=record.text("address"))
    _fill(contact, record, ["channel", "order"])
    contact.contract = contract
    validate(contact)
    if known := contract.contacts.filter(channel=contact.channel, address=contact.address).first():
        known.name = contact.name
        _fill(known, record, ["order"])
    save_contract(contract, parts=[known or contact], at=at, by=by)


def _enter_history(record: Record, *, at: datetime, by: str) -> None:
    contract = _contract_of(record, month := record.month("month"))
    row = contract.history.filter(month=month).first() or OpeningMonth(month=month)
    _fill(row, record, _HISTORY)
    save_contract(contract, parts=[row], at=at, by=by)


def _enter_figures(record: Record, *, at: datetime, by: str) -> None:
    contract = _contract_of(record, month := record.month("month"))
    if any(name in record.cells for name in _FIGURES):
        figures = contract.billing_figures.filter(month=month).first() or BillingFigures(contract=contract, month=month)
        _fill(figures, record, _FIGURES)
        save_figures(figures, at=at, by=by)
    if "pjm_penalty" in record.cells:
        day = record.day("event_on") if "event_on" in record.cells else None
        period = contract.program.calendar.span(day or month, day or add_months(month, 1) - DAY)
        in_period = contract.participations.filter(event__starts_at__gte=period.start, event__starts_at__lt=period.end)
        found = [each for each in in_period if each.is_bound and each.event.rules.takes_market_penalty]
        if len(found) != 1:
            raise Refusal(f"pjm_penalty fits {count(len(found), 'emergency event')}. Give the event's day as event_on.")
        record_facts(
            found[0], pjm_penalty=record.number("pjm_penalty"), agreed_base_kw=found[0].agreed_base_kw, at=at, by=by
        )


class _Enter(Protocol):
    def __call__(self, record: Record, *, at: datetime, by: str) -> None: ...


@dataclass(frozen=True)
class Kind:
    noun: str
    telltale: str
    columns: list[str]
    permission: str
    enter: _Enter


KINDS = [
    Kind(
        "contract",
        "starts_on",
        [
            *("name", "address", "starts_on", "ends_on", "enrolled_on", "settled_from", "cycle", "effective_on"),
            *("meter", "multiplier", "is_generator", "option_for", *_OPTION, "device", "device_kind", *_DEVICE),
            *_TERMS,
        ],
        "dr_programs.change_contract",
        _enter_contract,
    ),
    Kind(
        "contact", "contact", ["contact", "address", "channel", "order"], "dr_programs.change_contact", _enter_contact
    ),
    Kind("history", "credit", ["month", *_HISTORY], "dr_programs.change_openingmonth", _enter_history),
    Kind(
        "figures",
        "month",
        ["month", *_FIGURES, "pjm_penalty", "event_on"],
        "billing.change_billingfigures",
        _enter_figures,
    ),
]
"""In the order that they are entered. A sheet is of the first kind whose telltale column it has."""


@transaction.atomic
def import_spreadsheet(
    source: BinaryIO, *, may: Callable[[str], bool] = lambda permission: True, at: datetime, by: str
) -> str:
    """All rows or none. A row for a record that exists updates it. Returns what was entered."""
    sheets = [(_kind_of(sheet), sheet) for sheet in read_records(source)]
    if not sheets:
        raise Refusal("No row of the file has the heading `account`.")
    faults, entered = [], Counter[str]()
    for kind, sheet in sorted(sheets, key=lambda pair: KINDS.index(pair[0])):
        if not may(kind.permission):
            raise Refusal(f"Your role cannot enter {kind.noun} rows.")
        for record in sheet.rows:
            try:
                with transaction.atomic():
                    kind.enter(record, at=at, by=by)
                entered[kind.noun] += 1
            except Refusal as refusal:
                faults += [replace(breach, message=f"{record.place}: {breach.message}") for breach in refusal.breaches]
            if len(faults) >= _MOST_FAULTS:
                raise Refusal(faults)
    if faults:
        raise Refusal(faults)
    return listed(count(rows, f"{noun} row") for noun, rows in entered.items()) or "no rows"


def _kind_of(sheet: Records) -> Kind:
    which = f"Sheet '{sheet.name}'" if sheet.name else "The file"
    if not (kind := next((kind for kind in KINDS if kind.telltale in sheet.columns), None)):
        raise Refusal(f"{which} needs one of the columns {listed((kind.telltale for kind in KINDS), 'or')}.")
    if unknown := [column for column in sheet.columns if column not in ("account", "program", *kind.columns)]:
        known = listed(["account", "program", *kind.columns], at_most=60)
        raise Refusal(
            f"{which} has {kind.noun} rows, which have no column {listed(unknown, 'or')}. They can have {known}."
        )
    return kind
