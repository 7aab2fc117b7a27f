"""Entering and changing a contract."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby

from django.db import transaction
from django.forms import model_to_dict

from dr_programs.calendars.local import day_text
from dr_programs.figures import kw, listed
from dr_programs.limits.calls import Call
from dr_programs.limits.contracts import ContractLimit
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
)
from dr_programs.operations.locks import lock_program
from dr_programs.operations.membership import join_events, leave_events_outside
from dr_programs.operations.records import log, store_whole
from dr_programs.queries.eligibility import ineligibility
from dr_programs.queries.limits import check_call
from dr_programs.queries.stretches import stretches
from dr_programs.refusals import Refusal, refuse_any
from dr_programs.signals import ContractNews, Correction, Letter, Topic, announce
from dr_programs.tariffs.eligibility import Days

Part = ContractTerms | ContractMeter | Contact | OpeningMonth | EventOption | Device


@transaction.atomic
def save_contract(
    contract: Contract,
    *,
    parts: Iterable[Part] = (),
    removed: Iterable[Part] = (),
    leaves_called_events: bool = False,
    reason: str = "",
    at: datetime,
    by: str,
) -> Contract:
    """Stores the contract and these parts of it, if the whole is then eligible under its tariff.

    Its dates must cover the events that it was called to, unless the caller means to take it out of them. A
    `reason` is logged, and is the cause of any adjustment in place of the list of what changed.
    """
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
    if reason:
        log(contract, reason, at=at, by=by)
    list(Meter.objects.select_for_update(of=["self"], no_key=True).filter(links__contract=contract))

    contract = program.contracts.prefetch_related("terms").get(pk=contract.pk)
    refuse_any(ineligibility(contract))
    leave_events_outside(contract, even_if_called=leaves_called_events, at=at, by=by)
    if before and _options(before) != _options(contract):
        _require_options_to_fit_events(contract, at)
    join_events(contract, at=at, by=by)
    if contract.test_month and contract.test_month != (before and before.test_month):
        text = (
            f"A test curtailment in {program} will take place in {contract.test_month:%B %Y}. It earns and costs "
            "nothing."
        )
        announce(ContractNews(Topic.TEST_MONTH, at, [Letter(contract.pk, "The month of your test", text)]))
    if before:
        _announce_firm_load(contract, _firm_loads(before, today), today, at)
        if since := _first_difference(before, contract):
            announce(
                Correction(reason or cause, at, Contract.objects.filter(pk=contract.pk), program.calendar.since(since))
            )
    return contract


def _first_difference(before: Contract, after: Contract) -> date | None:
    """The first day from which settlement could come out otherwise."""

    def facts(contract: Contract) -> set[tuple[date, object]]:
        return {
            (date.min, (contract.cycle_id, contract.settled_from, contract.voided_at)),
            (contract.starts_on, "start"),
            # From the last day itself, as the last statement may have read nothing later.
            *([(contract.ends_on, "end")] if contract.ends_on else []),
            *_meters(contract),
            *((row.first_day, row.terms) for row in contract.terms.all()),
            *_options(contract),
            *((device.installed_on or date.min, (device.serial, device.kind)) for device in contract.devices.all()),
            *((device.removed_on, device.serial) for device in contract.devices.all() if device.removed_on),
            *((row.month, tuple(model_to_dict(row).values())) for row in contract.history.all()),
        }

    return min((day for day, _ in facts(before) ^ facts(after)), default=None)


def _meters(contract: Contract) -> set[tuple[date, object]]:
    return {
        (
            contract.program.calendar.day_of(moment),
            (edge, moment, row.meter_id, row.multiplier, row.is_generator, row.replaces_id),
        )
        for row in contract.meters.all()
        for edge, moment in (("from", row.period.start), ("until", row.period.end))
    }


def _options(contract: Contract) -> set[tuple[date, object]]:
    return {(row.first_day, (row.kind, row.option)) for row in contract.options.all()}


def _require_options_to_fit_events(contract: Contract, at: datetime) -> None:
    """Events that are over are not tried against the limits again, so that a wrong entry can be corrected."""
    for event in contract.program.events.standing().filter(pk__in=contract.participations.values("event")):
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
