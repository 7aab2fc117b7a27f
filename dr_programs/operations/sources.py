"""Designating the sources from which a customer's replacement electricity may be bought."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction

from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import add_months
from dr_programs.models import Contract, SourceList
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import store
from dr_programs.queries.changes import designated_sources, source_rules
from dr_programs.refusals import Breach, Refusal


@transaction.atomic
def designate_sources(contract: Contract, *, names: Sequence[str], at: datetime, by: str) -> None:
    contract = lock_contract(contract)
    today = contract.program.calendar.day_of(at)
    if not (rules := source_rules(contract, today)):
        raise Refusal("This contract's tariff has no designated sources.")
    names = list(dict.fromkeys(filter(None, (" ".join(name.split()) for name in names))))
    if any(len(name) > 100 for name in names):
        raise Refusal("A source's name can have at most 100 characters.")
    if set(names) == set(designated_sources(contract)):
        return
    if len(names) > rules.at_most:
        raise Refusal([Breach("too_many_sources", f"Name at most {rules.at_most} sources.", rules.clause)])
    if (last := contract.source_lists.last()) and today < (next_time := add_months(last.named_on, rules.change_months)):
        message = f"Sources can change once in {rules.change_months} months: next on {day_text(next_time)}."
        raise Refusal([Breach("too_often", message, rules.clause)])
    store(SourceList(contract=contract, names=names, named_on=today), at=at, by=by, part_of=contract)
