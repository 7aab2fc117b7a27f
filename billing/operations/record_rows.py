"""The kinds of row that a spreadsheet can have, each entered through the usual operations."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any, Protocol, TypeVar

from django.db.models import Model

from billing.models import BillingFigures
from billing.operations.entries import save_figures
from billing.readers.notes import Notes
from billing.records import Record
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
from dr_programs.operations.participations import amend_facts
from dr_programs.operations.records import store, validate
from dr_programs.queries.identifiers import require_no_twin
from dr_programs.refusals import Refusal
from dr_programs.tariffs.eligibility import Days
from dr_programs.tariffs.terms import Terms

M = TypeVar("M", bound=Model)

_READERS: dict[str, Callable[[Record, str], Any]] = {
    "DecimalField": Record.number,
    "PositiveSmallIntegerField": Record.whole,
    "BooleanField": Record.flag,
    "DateField": Record.day,
}

_TERMS = [field.name for field in fields(Terms)]
_HISTORY = ["credit", "billing_demand_kw", "credited_kw", "refunded_kw", "clawed_back", "energy_charges"]
_FIGURES = ["billing_demand_kw", "other_charges", "otherwise_applicable", *BillingFigures.FOR_ONE_MECHANISM]
_METER = ["starts_at", "ends_at", "multiplier", "replaces", "is_generator"]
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
        names = listed(model.objects.values_list("name", flat=True), "or")
        raise Refusal(f"There is no {model._meta.verbose_name} named '{name}'." + f" Use {names}." * bool(names))
    return found


def _known(model: type[M], field: str, number: str) -> M:
    """The customer or meter with this number, or else a new one, unsaved."""
    if not (found := model._default_manager.filter(**{field: number}).first()):
        require_no_twin(model, field, number)
    return found or model(**{field: number})


def _contract_of(record: Record, month: date | None = None) -> Contract:
    """The account's one contract; where it has several, the one in the row's program and month."""
    account = record.text("account")
    contracts = Contract.objects.not_void().filter(customer__account=account)
    if "program" in record.cells:
        contracts = contracts.filter(program=_named(Program, record.text("program")))
    if contracts.count() > 1:
        in_force = contracts.covering(month, add_months(month, 1) - DAY) if month else contracts.filter(ends_on=None)
        contracts = in_force if in_force.exists() else contracts
    if len(found := list(contracts[:2])) != 1:
        _known(Customer, "account", account)
        raise Refusal(
            f"Account {account} has {'several contracts: add a program column' if found else 'no such contract'}."
        )
    return found[0]


def _enter_contract(record: Record, *, at: datetime, by: str) -> None:
    """Further rows for the same account, program and start add meters, options, devices, or dated terms."""
    customer = _known(Customer, "account", record.text("account"))
    _fill(customer, record, ["name", "address", "customer_class"])
    store(customer, at=at, by=by)
    key = {
        "customer": customer,
        "program": _named(Program, record.text("program")),
        "starts_on": record.day("starts_on"),
    }
    contract = Contract.objects.not_void().filter(**key).first() or Contract(**key)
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
    if "meter" in record.cells:
        parts += _meter_rows(record, contract, at=at, by=by)
    elif stray := [name for name in _METER if name in record.cells]:
        raise Refusal(f"meter is empty, so {listed(stray)} would be lost.")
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


def _meter_rows(record: Record, contract: Contract, *, at: datetime, by: str) -> list[ContractMeter]:
    """A meter's row is known by when it starts. One that `replaces` another ends that one."""
    store(meter := _known(Meter, "number", record.text("meter")), at=at, by=by)
    times = {name: record.moment(name, contract.program.calendar) for name in _METER[:2] if name in record.cells}
    stored = list(ContractMeter.objects.filter(contract=contract.pk))
    own = [row for row in stored if row.meter_id == meter.pk]
    same = [
        row for row in own if row.starts_at == times.get("starts_at") or (len(own) == 1 and "starts_at" not in times)
    ]
    if len(own) > 1 and not times and "multiplier" in record.cells:
        raise Refusal(f"Meter {meter.number} has had several multipliers. Say which by its starts_at or its ends_at.")
    link = same[0] if same else ContractMeter(meter=meter)
    _fill(link, record, ["multiplier", "is_generator"])
    vars(link).update(times)
    if not (number := record.cells.get("replaces")):
        return [link]
    if not (replaced := [row for row in stored if row.meter.number == number]):
        raise Refusal(f"replaces names the meter {number}, which is not on the contract. Give its row first.")
    link.replaces = replaced[0].meter
    ending = [row for row in replaced if row is not link and row.period.start < link.period.start < row.period.end]
    for row in ending:
        row.ends_at = link.starts_at
    return [*ending, link]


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
        amend_facts(found[0], pjm_penalty=record.number("pjm_penalty"), at=at, by=by)


class MonthRows:
    """Notices the slips in a sheet whose rows are each for a month."""

    def __init__(self, notes: Notes, at: datetime) -> None:
        self._notes, self._latest = notes, add_months(at.date(), 12)
        self._seen: dict[Hashable, Record] = {}

    def check(self, record: Record) -> None:
        contract = _contract_of(record, month := record.month("month"))
        for column in record.cells.keys() - {"account", "program", "month"}:
            earlier = self._seen.setdefault((contract.pk, month, record.cells.get("event_on"), column), record)
            if earlier.cells[column] != record.cells[column]:
                place = earlier.place.lower().rpartition(", ")[2]
                self._notes.warn(f"{record.place} replaces the {column} of {place}, for the same month.", topic="twice")
        # A reading cycle can put a contract's last days in the next month.
        if month > self._latest or not contract.is_in_force(Days(add_months(month, -1), add_months(month, 1) - DAY)):
            doubt = "over a year ahead" if month > self._latest else "outside the contract's dates"
            self._notes.warn(f"{record.place}: {month:%B %Y} is {doubt}. Is it mistyped?", topic="month")


class _Enter(Protocol):
    def __call__(self, record: Record, *, at: datetime, by: str) -> None: ...


@dataclass(frozen=True)
class Kind:
    noun: str
    telltale: str
    columns: list[str]
    permission: str
    enter: _Enter
    role: str = "rates administrator"


KINDS = [
    Kind(
        "contract",
        "starts_on",
        [
            *("name", "address", "customer_class", "starts_on", "ends_on", "enrolled_on", "settled_from", "cycle"),
            *("effective_on", "meter", *_METER, "option_for", *_OPTION, "device", "device_kind", *_DEVICE),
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
        "billing analyst",
    ),
]
"""In the order that they are entered. A sheet is of the first kind whose telltale column it has."""

COLUMNS = sorted({"account", "program"}.union(*(kind.columns for kind in KINDS)))
