"""Whatever a limit or a cap counts is changed only while its program is locked.

PostgreSQL locks the program's row. SQLite has no row locks, but its immediate transactions admit one writer at a time.
"""

from dr_programs.models import Contract, Event, Participation, Program
from dr_programs.refusals import Refusal


def lock_program(program_id: int) -> Program:
    """The program as it now stands, held until the transaction ends."""
    return Program.objects.select_for_update(no_key=True).prefetch_related("versions").get(pk=program_id)


def lock_contract(contract: Contract) -> Contract:
    return lock_program(contract.program_id).contracts.get(pk=contract.pk)


def lock_event(event: Event) -> Event:
    return lock_program(event.program_id).events.get(pk=event.pk)


def lock_participation(participation: Participation) -> Participation:
    if not (locked := lock_event(participation.event).participations.select_for_update().filter(pk=participation.pk)):
        raise Refusal("The contract no longer has a part in this event.")
    return locked[0]
