"""Which contracts an event can go to, and what each has already been called to."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.db.models import Exists, OuterRef

from dr_programs.limits.calls import Member, OwnEvent
from dr_programs.models import Contract, Device, Event, Participation, Program
from dr_programs.models.contracts import ContractQuerySet


def reachable(program: Program, kind: str, day: date) -> ContractQuerySet:
    """Those in force that have an option for the kind, or a device that it controls, where it needs one."""
    tariff, contracts = program.tariff_on(day), Contract.objects.filter(program=program).covering(day)
    if kind in tariff.option_kinds:
        chose = [each.pk for each in contracts.prefetch_related("options") if each.option_on(kind, day)]
        contracts = contracts.filter(pk__in=chose)
    if (rules := tariff.events.get(kind)) and rules.devices:
        devices = Device.objects.in_place_on(day).filter(kind__in=rules.devices_on(day), contract=OuterRef("pk"))
        contracts = contracts.filter(Exists(devices))
    return contracts


def members(
    program: Program, kind: str, day: date, ids: Collection[int] | None, revising: Event | None = None
) -> dict[int, Member]:
    contracts = reachable(program, kind, day) if ids is None else program.contracts.filter(pk__in=ids)
    by_id = {each.pk: each for each in contracts.select_related("customer").prefetch_related("options").order_by("pk")}
    called = Participation.objects.filter(contract__in=by_id, event__cancelled_at=None).exclude(event=revising)
    events = defaultdict(list)
    for participation in called.select_related("event"):
        event, contract = participation.event, by_id[participation.contract_id]
        option = contract.option_on(event.kind, program.calendar.day_of(event.starts_at))
        period = option.within_limit(event.period) if option else event.period
        events[contract.pk].append(OwnEvent(event.kind, period, participation.has_failed))
    return {
        pk: Member(str(contract.customer), contract.option_on(kind, day), contract.test_month, events[pk])
        for pk, contract in by_id.items()
    }
