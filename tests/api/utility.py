"""A utility with a row of every kind, in a state in which every route has something to do."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction

from billing.models import BillingFigures, LedgerAccount, PostingLayout, SavedMapping
from billing.operations.entries import add_manual_line, open_dispute
from billing.operations.posting import post_statements
from billing.operations.runs import start_settling
from billing.operations.uploads import do_an_import, upload
from billing.readers.series import ReadOptions
from dr_programs.models import Contact, Contract, ContractMeter, Customer, LogEntry, Meter, PriceNode, ReadingCycle
from dr_programs.operations.calls import record_event
from dr_programs.operations.changes import request_change
from dr_programs.operations.participations import warn_of_excess
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import nominate
from dr_programs.operations.tariffs import save_own_tariff
from firmload.api.tokens import make_token
from notifications.models import KeptMail
from tests.support import world
from tests.support.world import at, by

NOW = "2025-07-15 09:00"
JUNE = date(2025, 6, 1)


def meter_file(meter="1001"):
    rows = [f"{meter},2025-07-01T{hour:02}:{minute:02}:00-04:00,2000" for hour in range(4) for minute in (0, 30)]
    return SimpleUploadedFile("july.csv", "\n".join(["meter,interval start,kWh", *rows]).encode())


@contextmanager
def undone() -> Iterator[None]:
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def build_utility():
    """Plant 1001 has it all. Plant 2002, in another program, has nothing in common with it."""
    program = world.program("irp-d-schedule-op", later=[("2030-01-01", "irp-d-schedule-op")])
    contacts = [Contact(name=name, address=f"{name}@1001.example") for name in ("desk", "gate")]
    contacts.append(Contact(name="Panel", channel="openadr", address="ven-1001", order=9))
    contract = world.contract(program, contacts=contacts, history=world.history("2025-05", 1, credit=0))
    stranger = world.contract(world.program("irp-d-rider"), "2002")
    world.new_terms(contract, "2027-01-01", firm_kw=900)
    cycle = ReadingCycle.objects.create(name="Route 4")
    layout = PostingLayout.objects.create(name="CIS")
    layout.columns.create(value="amount")
    manager = world.customer_login(contract)
    preview = upload(meter_file(), options=ReadOptions(), **by(NOW))
    do_an_import(lambda: at(NOW), only=preview)
    ids = {
        "program": program.pk,
        "version": program.versions.last().pk,
        "node": PriceNode.objects.create(name="SOUTH").pk,
        "customer": contract.customer_id,
        "prospect": Customer.objects.create(account="3003", name="Plant 3003").pk,
        "login": manager.portal_access.get().pk,
        "meter": Meter.objects.create(number="spare").pk,
        "cycle": cycle.pk,
        "reading_date": cycle.dates.create(month=JUNE, read_on=date(2025, 6, 20)).pk,
        "contract": contract.pk,
        "mistake": world.contract(
            world.program("elr-2016"), "4004", contacts=[], fields={"ends_on": date(2024, 1, 2)}
        ).pk,
        "link": ContractMeter.objects.create(contract=contract, meter=Meter.objects.create(number="idle")).pk,
        "terms": contract.terms.last().pk,
        "opening": contract.history.get().pk,
        "option": contract.options.create(kind="day_ahead", limit_hours=4).pk,
        "device": contract.devices.create(serial="W1", kind="water_heater").pk,
        "contact": contacts[0].pk,
        "ven": contacts[2].pk,
        "own_tariff": save_own_tariff('name = "own"\ntitle = "Own"', **by(NOW)).pk,
        "mapping": SavedMapping.objects.create(name="Old").pk,
        "mail": KeptMail.objects.create(kept_at=at(NOW), to="desk@1001.example", is_notice=True).pk,
        "user": manager.pk,
        "token": make_token(manager, name="Spare", **by(NOW))[0].pk,
        "request": request_change(contract, kind="leave", **by(NOW)).pk,
        "preview": preview.pk,
        "figures": BillingFigures.objects.create(contract=contract, month=date(2025, 9, 1)).pk,
        "ledger": LedgerAccount.objects.create(code="demand_credit", account="442").pk,
        "layout": layout.pk,
        "column": layout.columns.create(value="account").pk,
        "code": layout.codes.create(code="demand_credit", charge_code="DC").pk,
    }
    ids |= _june(program, contract) | _july(program, contract)
    ids["log"] = LogEntry.objects.first().pk
    return SimpleNamespace(ids=ids, manager=manager, stranger=world.customer_login(stranger))


def _june(program, contract):
    for day in ("10", "24"):
        world.call(program, "discretionary", f"2025-06-{day} 14:00", "17:00", prices=["0.20"] * 3)
    world.readings("idle", "2025-06", 0)
    imported = world.readings("1001", "2025-06", 4000)
    world.readings("1001", world.period("2025-07-01 00:00", 2), 4000, [("2025-07-01 00:30", "01:00", None)])
    statement = world.issue(world.settle(contract))
    disputed, line = statement.lines.filter(code="failure_penalty")
    batch = post_statements(**by(NOW))
    manual = add_manual_line(contract, month=JUNE, title="Metering", amount=Decimal(50), reason="Test", **by(NOW))
    return {
        "import": imported.pk,
        "series": imported.series.get().pk,
        "statement": statement.pk,
        "line": line.pk,
        "dispute": open_dispute(disputed, grounds="We were not told.", **by(NOW)).pk,
        "batch": batch.pk,
        "manual": manual.pk,
        "draft": world.settle(contract).pk,
        "run": start_settling(Contract.objects.filter(pk=contract.pk), first=JUNE, last=JUNE, **by(NOW)).pk,
    }


def _july(program, contract):
    past = world.period("2025-07-08 14:00", 3)
    recorded = record_event(Proposal(program, "discretionary", past), called_at=at("2025-07-08 09:00"), **by(NOW))
    live = world.call(program, "emergency", "2025-07-15 08:00", "10:00", called="2025-07-15 08:00")
    warn_of_excess(live.participations.get(), half_hour=at("2025-07-15 08:30"), kw=Decimal(4000), at=at(NOW))
    coming = world.call(program, "discretionary", "2025-07-15 14:00", "17:00", prices=["0.20"] * 2)
    terms = world.offer(contract, 1000, "0.10")
    offer = world.call(program, "supplemental", "2025-07-16 08:00", "09:00", **terms)
    part = coming.participations.get()
    return {
        "recorded": recorded.pk,
        "live": live.pk,
        "event": coming.pk,
        "part": part.pk,
        "offered": offer.participations.get().pk,
        "nomination": nominate(part, hour=coming.starts_at, kw=Decimal(1000), **by(NOW)).pk,
        "alarm": contract.notices.get(topic="excess").pk,
    }
