"""A change of owner: one account's contract ends, and another's begins the next day on the same terms and meters."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date, datetime
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model

from billing.models import ManualLine
from billing.operations.entries import withdraw_manual_line
from billing.operations.runs import start_settling
from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import DAY
from dr_programs.models import Contact, Contract, Customer, Participation
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.membership import covers
from dr_programs.operations.records import store
from dr_programs.queries.identifiers import require_no_twin
from dr_programs.refusals import Refusal

M = TypeVar("M", bound=Model)


@transaction.atomic
def change_owner(
    contract: Contract,
    *,
    customer: Customer,
    starts_on: date,
    keeps_contacts: bool = False,
    contacts: Sequence[Contact] = (),
    at: datetime,
    by: str,
) -> Contract:
    """Returns the new owner's contract. An unsaved customer is added.

    The new owner starts with no history, so no penalty of its own takes back what the former owner was credited.
    """
    old = lock_contract(contract)
    if old.voided_at:
        raise Refusal("A void contract has no owner to change.")
    if customer.pk == old.customer_id:
        raise Refusal("That account has the contract already. If only its name has changed, edit the customer.")
    if not old.starts_on < starts_on <= old.days.last:
        raise Refusal(
            f"The new owner's first day must be after {day_text(old.starts_on)}, and while the contract runs."
        )
    if not customer.pk:
        require_no_twin(Customer, "account", customer.account)
        store(customer, at=at, by=by)

    new = Contract(customer=customer, program=old.program, starts_on=starts_on, taken_over_from=old)
    new.ends_on, new.cycle, new.settled_from = old.ends_on, old.cycle, old.settled_from
    # An OpenADR device has a name and a secret of its own, which the new owner must be given afresh.
    kept = old.contacts.exclude(channel=Contact.Channel.OPENADR) if keeps_contacts else ()
    if not (contacts := [*(_copy(each, secret="") for each in kept), *contacts]) and old.contacts.exists():
        raise Refusal("Somebody must be told of the new owner's events. Give a contact, or keep the present ones.")
    parts = [*_parts_from(old, starts_on), *contacts]
    old.ends_on = starts_on - DAY
    return _pass_days(old, new, parts, f"The site changed owner on {day_text(starts_on)}.", at=at, by=by)


@transaction.atomic
def redate_change_of_owner(contract: Contract, *, starts_on: date, at: datetime, by: str) -> Contract:
    """Corrects the new owner's first day. The events of the days between go to the other owner."""
    new = lock_contract(contract)
    if not (old := former_contract(new)):
        raise Refusal("This contract does not follow on from a former owner's.")
    if starts_on == new.starts_on or not old.starts_on < starts_on <= new.days.last:
        raise Refusal(f"Give another day, after {day_text(old.starts_on)} and while the contract runs.")
    giver, taker = (old, new) if starts_on < new.starts_on else (new, old)
    first, last = sorted([starts_on, new.starts_on])
    if any(first <= day <= last and day != new.starts_on for day in _days_of_change(giver)):
        raise Refusal(
            "The terms, meters or devices changed between the two days. Take the new owner's contract back as entered "
            "by mistake, and enter the change of owner again."
        )
    old.ends_on, new.starts_on = starts_on - DAY, starts_on
    reason = f"The day of the change of owner was corrected to {day_text(starts_on)}."
    _pass_days(giver, taker, (), reason, at=at, by=by)
    return lock_contract(new)


def give_back(void: Contract, *, at: datetime, by: str) -> None:
    """A new owner's contract was a mistake, so the former owner's goes on in its place."""
    if old := former_contract(void):
        old.ends_on = void.ends_on
        left = Participation.with_set_aside.filter(contract=void, set_aside_at=void.voided_at)
        _take_over(old, (), list(left), "The change of owner was a mistake, so this contract goes on.", at=at, by=by)


def former_contract(contract: Contract) -> Contract | None:
    """The former owner's, if it still ends on the day before."""
    day_before = contract.starts_on - DAY
    return contract.program.contracts.not_void().filter(pk=contract.taken_over_from_id or 0, ends_on=day_before).first()


def _pass_days(
    giver: Contract, taker: Contract, parts: Sequence[Part], reason: str, *, at: datetime, by: str
) -> Contract:
    """Stores both contracts, whose dates have been altered so that some days go from one to the other."""
    events = [part for part in giver.participations.select_related("event") if not covers(giver, part.event)]
    save_contract(giver, leaves_called_events=True, reason=reason, at=at, by=by)
    taker = _take_over(taker, parts, events, reason, at=at, by=by)
    # The months that the giver had settled are the taker's to settle too.
    months = giver.settlements.filter(reads_until__gt=taker.period.start, reads_from__lt=taker.period.end)
    if span := sorted(months.exclude(month__in=taker.settlements.values("month")).values_list("month", flat=True)):
        start_settling(Contract.objects.filter(pk=taker.pk), first=span[0], last=span[-1], at=at, by=by)
    return taker


def _take_over(
    taker: Contract, parts: Sequence[Part], events: list[Participation], reason: str, *, at: datetime, by: str
) -> Contract:
    taker = save_contract(taker, parts=parts, reason=reason, at=at, by=by)
    for part in events:
        if covers(taker, part.event):
            _hand_over(part, taker, at, by)
    return taker


def _days_of_change(contract: Contract) -> Iterator[date]:
    yield from (row.first_day for row in contract.terms.all())
    yield from (row.first_day for row in contract.options.all())
    yield from (day for row in contract.devices.all() for day in (row.installed_on, row.removed_on) if day)
    moments = (moment for row in contract.meters.all() for moment in (row.starts_at, row.ends_at) if moment)
    yield from map(contract.program.calendar.day_of, moments)


def _copy(row: M, **changes: Any) -> M:
    twin = copy(row)
    twin.pk, twin._state.adding = None, True
    for name, value in changes.items():
        setattr(twin, name, value)
    return twin


def _parts_from(old: Contract, day: date) -> Iterator[Part]:
    """What is in force on the day, without its date, and what was entered for later."""
    dated: list[list[Any]] = [list(old.terms.all())]
    dated += [list(old.options.filter(kind=kind)) for kind in {row.kind for row in old.options.all()}]
    for rows in dated:
        yield from (_copy(row, effective_on=None) for row in [row for row in rows if row.first_day <= day][-1:])
        yield from (_copy(row) for row in rows if row.first_day > day)
    onwards = old.program.calendar.since(day)
    yield from (_copy(row) for row in old.meters.all() if row.period.overlaps(onwards))
    yield from (_copy(row) for row in old.devices.all() if row.installation.last >= day)


def _hand_over(part: Participation, taker: Contract, at: datetime, by: str) -> None:
    """The plant was told of an event that is over, whoever owned it, so its evidence and decisions pass on."""
    event, own = part.event, Participation.with_set_aside.filter(contract=taker, event=part.event_id)
    if event.ends_at > at:
        if not event.cancelled_at and part.is_bound and not own.filter(set_aside_at=None).exists():
            raise Refusal(
                f"{taker.customer} cannot be called in time to this event: {event}. Enter the change once it is over."
            )
        return
    twin = _copy(part, contract=taker, set_aside_at=None, id=own.values_list("pk", flat=True).first())
    twin.save()
    twin.nominations.all().delete()
    for nomination in part.nominations.all():
        _copy(nomination, participation=twin).save()
    # The taker may have had the event before. A waiver that it still has keeps its identity, so nothing is posted.
    waivers = ManualLine.objects.filter(event=event, is_withdrawn=False)
    had = list(waivers.filter(contract=taker))
    for waiver in waivers.filter(contract=part.contract_id):
        if same := next((each for each in had if _terms_of(each) == _terms_of(waiver)), None):
            had.remove(same)
        else:
            _copy(waiver, contract=taker).save()
    for waiver in had:
        withdraw_manual_line(waiver, reason="It was withdrawn while another owner had the event.", at=at, by=by)


def _terms_of(waiver: ManualLine) -> tuple[object, ...]:
    return waiver.waives_code, waiver.amount, waiver.reason
