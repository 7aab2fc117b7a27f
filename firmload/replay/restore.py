"""What an audit bundle has beyond a plain case: events as they were settled, manual lines, and what was billed before.

A settled event is written straight into the throwaway database. Its limits were checked when it was called, against
a year of other events and the prices of that day, which a bundle does not hold.
"""

from datetime import date, datetime
from decimal import Decimal

from billing.models import ManualLine, Settlement, Statement, StatementLine
from dr_programs.models import Contract, Event, EventRevision, Nomination, Participation, ReplacementPrice
from dr_programs.operations.records import validate
from dr_programs.refusals import Refusal
from firmload.replay.format import CaseContract, SettledEvent

BY = "replay"


def restore(given: CaseContract, contract: Contract, at: datetime) -> None:
    events = {event.id: _restore_event(event, contract) for event in given.settled_events}
    items = {}
    for line in given.manual:
        fields = line.model_dump(include={"month", "title", "reason", "amount"})
        row = ManualLine(contract=contract, waives_code=line.waives, event=events.get(line.event), by=BY, **fields)
        validate(row)
        if row.amount is None and not row.waives_code:
            raise Refusal(f"The manual line '{line.title}' needs an amount, or the code that it waives.")
        # A waiver of a line whose event is gone waives nothing.
        if not line.event or row.event:
            row.save()
            items[line.id] = row.pk
    for month in {line.month for line in given.billed}:
        statement = _draft_to_stand_for_the_issued(contract, month, at)
        for position, billed in enumerate(given.billed, 1):
            # A line whose event or item is gone gets a key of its own, so that it is reversed alone.
            is_orphan = (billed.event and billed.event not in events) or (billed.item and billed.item not in items)
            row_of_line = StatementLine(
                statement=statement,
                code=billed.code,
                title=billed.title or billed.code,
                amount=billed.amount,
                quantity=billed.quantity,
                unit=billed.unit,
                event=events.get(billed.event),
                item_id=-position if is_orphan else items.get(billed.item),
            )
            if billed.month == month:
                row_of_line.save()
        Statement.objects.filter(pk=statement.pk).update(status=Statement.Status.ISSUED)


def _restore_event(given: SettledEvent, contract: Contract) -> Event:
    first, last = given.revisions[0], given.revisions[-1]
    event = Event(
        program=contract.program,
        kind=given.kind,
        called_at=first.called_at,
        starts_at=last.start,
        ends_at=last.end,
        revision=len(given.revisions),
        requested_kw=given.requested_kw,
        price_per_kwh=given.price,
    )
    validate(event)
    if given.kind not in event.tariff.events:
        raise Refusal(f"{event.tariff.title} has no '{given.kind}' events.")
    event.save()
    for number, each in enumerate(given.revisions, 1):
        action = EventRevision.Action.CALLED if number == 1 else EventRevision.Action.CHANGED
        event.revisions.create(
            number=number, action=action, starts_at=each.start, ends_at=each.end, called_at=each.called_at
        )
    facts = given.model_dump(exclude={"id", "kind", "revisions", "hours", "requested_kw", "price"})
    participation = Participation(event=event, contract=contract, **facts)
    validate(participation)
    participation.save()
    for hour in given.hours:
        rows = [
            ReplacementPrice(event=event, hour=hour.start, price_per_kwh=hour.price, offered_at=first.called_at),
            Nomination(participation=participation, hour=hour.start, kw=hour.nominated_kw, made_at=first.called_at),
        ]
        for row in rows:
            validate(row)
            row.save()
    return event


def _draft_to_stand_for_the_issued(contract: Contract, month: date, at: datetime) -> Statement:
    settlement = Settlement.objects.create(
        contract=contract,
        month=month,
        state=Settlement.State.ISSUED,
        version=1,
        reads_from=at,
        reads_until=at,
        uses_prices=False,
    )
    dates = {"month": month, "starts_on": month, "ends_on": month, "settled_at": at}
    return settlement.statements.create(
        sequence=1, status=Statement.Status.DRAFT, total=Decimal(0), inputs={}, edition=0, **dates
    )
