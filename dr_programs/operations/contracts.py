"""Entering and changing a contract."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from django.db import transaction
from django.forms import model_to_dict

from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import DAY
from dr_programs.figures import kw, listed
from dr_programs.limits.calls import Call
from dr_programs.limits.contracts import ContractLimit
from dr_programs.limits.notice import Notice
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Device,
    Event,
    EventOption,
    Meter,
    OpeningMonth,
    Participation,
)
from dr_programs.operations.locks import lock_program
from dr_programs.operations.records import log, store_whole
from dr_programs.queries.eligibility import ineligibility
from dr_programs.queries.limits import check_call
from dr_programs.queries.members import reachable
from dr_programs.queries.stretches import stretches
from dr_programs.refusals import Refusal, refuse_any
from dr_programs.signals import ContractNews, Correction, EventNews, Letter, Topic, announce
from dr_programs.tariffs.eligibility import Days

Part = ContractTerms | ContractMeter | Contact | OpeningMonth | EventOption | Device


@transaction.atomic
def save_contract(
    contract: Contract, *, parts: Iterable[Part] = (), removed: Iterable[Part] = (), at: datetime, by: str
) -> Contract:
    """Stores the contract and these parts of it, if the whole is then eligible under its tariff."""
    program = lock_program(contract.program_id)
    # Exclusions and shared meters reach across programs, so the program's lock alone does not cover them.
    Customer.objects.select_for_update(no_key=True).get(pk=contract.customer_id)
    same_parties = Contract.objects.filter(pk=contract.pk, program=program, customer_id=contract.customer_id)
    if contract.pk and not same_parties.exists():
        raise Refusal("A contract keeps its customer and program. End this one and enter another.")

    today = program.calendar.day_of(at)
    before = (
        program.contracts.prefetch_related("terms", "meters", "history", "options", "devices")
        .filter(pk=contract.pk)
        .first()
    )

    cause = store_whole(contract, "contract", parts, removed, at=at, by=by)
    list(Meter.objects.select_for_update(of=["self"], no_key=True).filter(links__contract=contract))

    contract = program.contracts.prefetch_related("terms").get(pk=contract.pk)
    refuse_any(ineligibility(contract))
    _leave_events_outside(contract)
    if before and _options(before) != _options(contract):
        _require_options_to_fit_events(contract, at)
    _join_events(contract, at=at, by=by)
    if contract.test_month and contract.test_month != (before and before.test_month):
        text = (
            f"A test curtailment in {program} will take place in {contract.test_month:%B %Y}. It earns and costs "
            "nothing."
        )
        announce(ContractNews(Topic.TEST_MONTH, at, [Letter(contract.pk, "The month of your test", text)]))
    if before:
        _announce_firm_load(contract, _firm_loads(before, today), today, at)
        if since := _first_difference(before, contract):
            announce(Correction(cause, at, Contract.objects.filter(pk=contract.pk), program.calendar.since(since)))
    return contract


def _first_difference(before: Contract, after: Contract) -> date | None:
    """The first day from which settlement could come out otherwise."""

    def facts(contract: Contract) -> set[tuple[date, object]]:
        return {
            (date.min, (contract.cycle_id, contract.settled_from)),
            (contract.starts_on, "start"),
            *([(contract.ends_on + DAY, "end")] if contract.ends_on else []),
            # The last statement also pays the device credits that would have come later.
            *([(contract.ends_on, "last statement")] if contract.ends_on and contract.devices.all() else []),
            *((date.min, (link.meter_id, link.multiplier, link.is_generator)) for link in contract.meters.all()),
            *((row.first_day, row.terms) for row in contract.terms.all()),
            *_options(contract),
            *((device.installed_on or date.min, (device.serial, device.kind)) for device in contract.devices.all()),
            *((device.removed_on, device.serial) for device in contract.devices.all() if device.removed_on),
            *((row.month, tuple(model_to_dict(row).values())) for row in contract.history.all()),
        }

    return min((day for day, _ in facts(before) ^ facts(after)), default=None)


def _options(contract: Contract) -> set[tuple[date, object]]:
    return {(row.first_day, (row.kind, row.option)) for row in contract.options.all()}


def _require_options_to_fit_events(contract: Contract, at: datetime) -> None:
    """Events that are over are not tried against the limits again, so that a wrong entry can be corrected."""
    for event in contract.program.events.standing().filter(participations__contract=contract):
        if event.kind not in event.tariff.option_kinds:
            continue
        if not contract.option_on(event.kind, contract.program.calendar.day_of(event.starts_at)):
            raise Refusal(f"The contract must still have an option for an event that it was called to: {event}.")
        if event.ends_at > at:
            own = {limit.rule for limit in event.rules.limits if isinstance(limit, ContractLimit)}
            call = Call(event.kind, event.period, event.called_at, event.period, frozenset({contract.pk}))
            refuse_any(
                replace(breach, message=f"Change or cancel this event first: {event}. {breach.message}")
                for breach in check_call(contract.program, call, revising=event)
                if breach.code in own
            )


def _firm_loads(contract: Contract, today: date) -> dict[date, Decimal]:
    """The firm load from today, and from each later day on which it changes."""
    coming = stretches(contract, Days(today, date.max))
    return {next(run).days.first: firm for firm, run in groupby(coming, lambda s: s.terms.firm_kw) if firm is not None}


def _announce_firm_load(contract: Contract, before: dict[date, Decimal], today: date, at: datetime) -> None:
    after = _firm_loads(contract, today)
    if before and after and (list(before.values()), list(before)[1:]) != (list(after.values()), list(after)[1:]):
        loads = listed(f"{kw(firm)} from {day_text(day)}" for day, firm in after.items())
        text = f"Your firm load in {contract.program} is {loads}. In an event, reduce load to that or less."
        announce(ContractNews(Topic.FIRM_LOAD, at, [Letter(contract.pk, "Your firm load has changed", text)]))


def _covers(contract: Contract, event: Event) -> bool:
    return contract.days.first <= contract.program.calendar.day_of(event.starts_at) <= contract.days.last


def _leave_events_outside(contract: Contract) -> None:
    for event in contract.program.events.standing().filter(participations__contract=contract):
        if _covers(contract, event):
            continue
        if not event.is_recorded:
            raise Refusal(f"The contract's dates must still cover an event that it was called to: {event}.")
        event.participations.filter(contract=contract).delete()


def _join_events(contract: Contract, *, at: datetime, by: str) -> None:
    """A contract joins the recorded events of its dates, and the coming ones of which it can still be told in time."""
    for event in contract.program.events.standing().exclude(participations__contract=contract):
        if event.rules.is_for_chosen or not _covers(contract, event):
            continue
        day = contract.program.calendar.day_of(event.starts_at)
        if not reachable(contract.program, event.kind, day).filter(pk=contract.pk).exists():
            continue
        if event.is_recorded:
            Participation.objects.create(event=event, contract=contract, told_at=event.called_at)
        elif _can_be_told_in_time(contract, event, at):
            Participation.objects.create(event=event, contract=contract)
            announce(EventNews(Topic.CALL, at, event, event.participations.filter(contract=contract)))
        else:
            continue
        log(event, f"{contract.customer} joined.", at=at, by=by)


def _can_be_told_in_time(contract: Contract, event: Event, at: datetime) -> bool:
    calendar = contract.program.calendar
    response = event.rules.response_time(contract.terms_on(calendar.day_of(event.starts_at)))
    notices = [limit.earliest_start(at, calendar) for limit in event.rules.limits if isinstance(limit, Notice)]
    return max([at + response, *notices]) <= event.starts_at
