"""A customer's own changes to its contact list."""

from datetime import datetime

from django.db import transaction

from dr_programs.models import Contact
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import remove, store
from dr_programs.refusals import Refusal

MOST_CONTACTS = 20


@transaction.atomic
def save_contact(contact: Contact, *, at: datetime, by: str) -> None:
    contract = lock_contract(contact.contract)
    if not contact.pk and contract.contacts.count() >= MOST_CONTACTS:
        raise Refusal(f"A contract can have {MOST_CONTACTS} contacts. Remove one first.")
    store(contact, at=at, by=by, part_of=contract)


@transaction.atomic
def remove_contact(contact: Contact, *, at: datetime, by: str) -> None:
    contract = lock_contract(contact.contract)
    if not contract.contacts.exclude(pk=contact.pk).exists():
        raise Refusal("This is the only contact, and somebody must be told of events. Add another first.")
    remove(contact, at=at, by=by, part_of=contract)
