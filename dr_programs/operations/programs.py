"""Setting up a program and its tariff versions."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime

from django.db import transaction

from dr_programs.figures import listed
from dr_programs.library import shipped_tariffs
from dr_programs.limits.calls import Call
from dr_programs.models import OwnTariff, Program, ProgramVersion
from dr_programs.operations.locks import lock_program
from dr_programs.operations.records import store_whole
from dr_programs.queries.eligibility import ineligibility
from dr_programs.queries.limits import bound_contracts, check_call
from dr_programs.refusals import Breach, Refusal, refuse_any
from dr_programs.signals import Correction, announce


def tariff_source(name: str) -> str:
    """The present text of a shipped tariff, or of one of the utility's own."""
    if name in shipped_tariffs():
        return shipped_tariffs()[name]
    own = dict(OwnTariff.objects.values_list("name", "source"))
    if name not in own:
        names = listed(sorted({*shipped_tariffs(), *own}), at_most=50)
        raise Refusal(f"There is no tariff named '{name}'. The tariffs are {names}.")
    return own[name]


@transaction.atomic
def save_program(
    program: Program,
    *,
    parts: Iterable[ProgramVersion] = (),
    removed: Iterable[ProgramVersion] = (),
    at: datetime,
    by: str,
) -> Program:
    """Stores the program and these versions, unless that would put a contract or an event outside its tariff."""
    before = lock_program(program.pk) if program.pk else None
    cause = store_whole(program, "program", parts, removed, at=at, by=by)

    program = lock_program(program.pk)
    first_days = [version.first_day for version in program.versions.all()]
    if not first_days:
        raise Refusal("A program needs a tariff version.")
    if len(set(first_days)) < len(first_days):
        raise Refusal("Two versions have the same effective date. Give the later one the date when it takes over.")
    if before and (since := _first_difference(before, program)):
        refuse_any(_ineligible_contracts(program))
        refuse_any(_events_of_lost_kinds(program))
        refuse_any(_events_past_limits(program, at))
        announce(Correction(cause, at, program.contracts.all(), during=program.calendar.since(since)))
    return program


def _first_difference(before: Program, after: Program) -> date | None:
    """The first day on which the program's rules are not what they were."""
    if (before.timezone, before.price_node_id) != (after.timezone, after.price_node_id):
        return date.min
    old, new = ({(v.first_day, v.source, v.overrides) for v in each.versions.all()} for each in (before, after))
    return min(old ^ new)[0] if old != new else None


def _about(subject: object, found: Iterable[Breach]) -> Iterator[Breach]:
    return (replace(breach, message=f"{subject}: {breach.message}") for breach in found)


def _ineligible_contracts(program: Program) -> Iterator[Breach]:
    for contract in program.contracts.select_related("customer").prefetch_related("terms").iterator(2000):
        yield from _about(contract.customer, ineligibility(contract))


def _events_of_lost_kinds(program: Program) -> Iterator[Breach]:
    for event in program.events.standing():
        if event.kind not in event.tariff.events:
            yield Breach("kind_not_offered", f"{event}: {event.tariff.title} has no such events. Start it later.")


def _events_past_limits(program: Program, at: datetime) -> Iterator[Breach]:
    for event in program.events.standing():
        call = Call(event.kind, event.period, at, announced=event.period, contracts=bound_contracts(event, at))
        yield from _about(event, check_call(program, call, revising=event))
