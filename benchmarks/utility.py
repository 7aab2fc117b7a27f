"""A utility of any size. Its contracts are written in bulk, as setting up is not what is measured."""

from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from django.apps import apps
from django.db import connection, transaction
from django.utils import timezone

from benchmarks import loads
from billing.operations.imports import import_series
from billing.readers.series import SCALE, Channel, Series
from dr_programs import bulk
from dr_programs.calendars.periods import HOUR, Period
from dr_programs.models import (
    Contact,
    Contract,
    ContractMeter,
    ContractTerms,
    Customer,
    Meter,
    Participation,
    Program,
    ProgramVersion,
)
from dr_programs.operations.calls import call_event, record_event
from dr_programs.operations.programs import save_program, tariff_source
from dr_programs.operations.proposals import Proposal
from dr_programs.workers import wake

BY = "benchmark"
CRITICAL_DAYS = [date(2025, 7, 15), date(2025, 7, 24)]

_AT_ONCE = 1000
_AN_EMAIL = timedelta(milliseconds=3)


def enrol(tariff: str, accounts: range, **terms: Any) -> None:
    """Makes a program named after the tariff. Each contract has one meter and one email contact."""
    version = ProgramVersion(source=tariff_source(tariff))
    program = save_program(Program(name=tariff), parts=[version], at=timezone.now(), by=BY)
    with transaction.atomic():
        for batch in bulk.batches(accounts, _AT_ONCE):
            customers = Customer.objects.bulk_create(Customer(account=f"{n:07}", name=f"Customer {n}") for n in batch)
            meters = Meter.objects.bulk_create(Meter(number=loads.number_of(n)) for n in batch)
            contracts = Contract.objects.bulk_create(
                Contract(customer=customer, program=program, starts_on=_joined(customer), settled_from=loads.MONTH)
                for customer in customers
            )
            ContractTerms.objects.bulk_create(ContractTerms(contract=c, voltage="primary", **terms) for c in contracts)
            ContractMeter.objects.bulk_create(
                ContractMeter(contract=contract, meter=meter) for contract, meter in zip(contracts, meters, strict=True)
            )
            Contact.objects.bulk_create(
                Contact(contract=c, name="Desk", address=f"{c.customer.account}@{tariff}.example") for c in contracts
            )
    analyse()


def _joined(customer: Customer) -> date:
    return date(2025, 1, 1) - timedelta(days=customer.pk % 1000)


def prepare_month(contracts: int) -> None:
    """Critical-peak contracts, with July's readings and two events: all that settling needs."""
    enrol("te-cpp", range(contracts))
    for batch in bulk.batches(range(contracts), _AT_ONCE):
        import_series([_series(meter) for meter in batch], name="readings", at=timezone.now(), by=BY)
    for day in CRITICAL_DAYS:
        proposal = _critical_peak(day)
        record_event(proposal, called_at=proposal.period.start - 24 * HOUR, at=timezone.now(), by=BY)
    # Real notices leave one after another, so no two customers are told at the same moment.
    for rows in bulk.batches(Participation.objects.values_list("pk", "told_at"), _AT_ONCE):
        bulk.update([Participation(pk=pk, told_at=told + pk * _AN_EMAIL) for pk, told in rows if told], ["told_at"])
    analyse()


def call_critical_peak() -> None:
    """For a Tuesday in the middle of next July, so that the tariff allows it whenever this is run."""
    middle = date(timezone.now().year + 1, 7, 15)
    call_event(_critical_peak(middle + timedelta(days=1 - middle.weekday())), at=timezone.now(), by=BY)


def _critical_peak(day: date) -> Proposal:
    start = datetime.combine(day, time(13), ZoneInfo("America/New_York"))
    return Proposal(Program.objects.get(name="te-cpp"), "critical_peak", Period.of(start, 6 * HOUR))


def _series(meter: int) -> Series:
    values = loads.watt_hours(meter) * (SCALE // 1000)
    return Series(loads.number_of(meter), Channel.KWH, 15, loads.STARTS, values, np.zeros(len(values), np.bool_))


def load_the_broker() -> None:
    """The first message loads the broker's libraries, which a running server has done long before."""
    wake("billing.tasks.work")


def analyse() -> None:
    """As autovacuum would a minute or so after the rows arrive. Like it, this leaves an empty table alone."""
    if connection.vendor == "postgresql":
        tables = [model._meta.db_table for model in apps.get_models() if model._base_manager.exists()]
        with connection.cursor() as cursor:
            cursor.execute(f"VACUUM ANALYZE {', '.join(tables)}")
