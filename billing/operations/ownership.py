"""A change of owner: one account's contract ends, and another's begins the next day on the same terms and meters."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date, datetime
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model

from billing.models import ManualLine
from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import DAY
from dr_programs.models import Contact, Contract, Customer, Participation
from dr_programs.operations.contracts import Part, save_contract
from dr_programs.operations.locks import lock_contract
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

    new = Contract(customer=customer, program=old.program, starts_on=starts_on, ends_on=old.ends_on, cycle=old.cycle)
    if old.settled_from and old.settled_from > month_of(starts_on):
        new.settled_from = old.settled_from
    # An OpenADR device has a name and a secret of its own, which the new owner must be given afresh.
    kept = old.contacts.exclude(channel=Contact.Channel.OPENADR) if keeps_contacts else ()
    if not (contacts := [*(_copy(each, secret="") for each in kept), *contacts]) and old.contacts.exists():
        raise Refusal("Somebody must be told of the new owner's events. Give a contact, or keep the present ones.")
    parts = [*_parts_from(old, starts_on), *contacts]
    handed_over = list(old.participations.filter(event__starts_at__gte=new.period.start).select_related("event"))

    old.ends_on = starts_on - DAY
    reason = f"The site changed owner, so this contract's last day is {day_text(old.ends_on)}."
    save_contract(old, leaves_called_events=True, reason=reason, at=at, by=by)
    new = save_contract(new, parts=parts, reason=f"Taken over from {old.customer}.", at=at, by=by)
    for part in handed_over:
        _hand_over(part, new, at)
    return new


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


def _hand_over(part: Participation, new: Contract, at: datetime) -> None:
    """The plant was told of an event that is over, whoever owned it, so its evidence and decisions pass on."""
    event, own = part.event, new.participations.filter(event=part.event_id)
    if not event.cancelled_at and event.ends_at > at and part.is_bound and not own.exists():
        raise Refusal(
            f"The new owner cannot be called in time to this event: {event}. Enter the change once it is over."
        )
    if event.ends_at > at:
        return
    twin = _copy(part, contract=new, id=own.values_list("pk", flat=True).first())
    twin.save()
    for nomination in part.nominations.all():
        _copy(nomination, participation=twin).save()
    for waiver in ManualLine.objects.filter(contract=part.contract_id, event=event, is_withdrawn=False):
        _copy(waiver, contract=new).save()
