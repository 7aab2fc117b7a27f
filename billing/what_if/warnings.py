"""What a what-if's figures leave out, and its reader must be told."""

from collections.abc import Iterator, Sequence

from billing.what_if.comparison import Column, Comparison, Group
from billing.what_if.events import Recast
from billing.what_if.question import Question
from dr_programs.figures import count, listed
from dr_programs.queries.stretches import stretches
from dr_programs.tariffs.charges import DeviceCredit, StandbyDemand

_BEYOND_THE_FIGURES = {
    "may_discontinue": "failures would have let the utility end the service",
    "may_remove": "a failure would have let the utility remove the customer",
    "may_review": "a failure would have let the utility review the customer's participation",
    "pjm_penalty_unknown": "PJM's penalty would come on top, and is not known",
}


def warnings(question: Question, comparison: Comparison, events: Sequence[Recast]) -> Iterator[str]:
    if held := [f"{month:%Y-%m}" for month in comparison.months if month not in comparison.compared]:
        yield f"The totals leave out {count(len(held), 'held month')} of {len(comparison.months)}: {listed(held)}."
    yield from _about_events(question, events)
    lines = [line for group, its in comparison.by_line() if group.label == Group.OTHER for line in its]
    if alone := [x.label for x in lines if bool(x.amounts[Column.ACTUAL]) != bool(x.amounts[Column.METERED])]:
        yield (
            f"Only one side bills {listed(dict.fromkeys(alone))}. Whatever the standard bill charges in its place "
            "is not in the comparison."
        )
    yield from _about_charges(question)
    for code, words in _BEYOND_THE_FIGURES.items():
        if columns := [
            f"“{c}”" for c in Column if any(code in each[c].findings for each in comparison.months.values())
        ]:
            yield f"In {listed(columns)}, {words}."


def _about_events(question: Question, events: Sequence[Recast]) -> Iterator[str]:
    if not events and any(tariff.events for tariff in question.tariffs):
        yield "The program called no event in these months, so they show nothing of the risk."
    if left_out := sum(recast.obligation is None for recast in events):
        yield f"Left out: {count(left_out, 'event')} of {len(events)}."
    if refused := sum(bool(recast.breaches and recast.obligation) for recast in events):
        yield f"Counted, though the tariff's limits would not have allowed it: {count(refused, 'event')}."
    counted = [recast.obligation for recast in events if recast.obligation]
    if unpriced := sum(each.rules.needs_price and each.price_per_kwh is None for each in counted):
        yield f"The tariff needs a quoted price, which {count(unpriced, 'event')} lacked. Give a price to suppose."


def _about_charges(question: Question) -> Iterator[str]:
    own = [stretch.tariff for stretch in stretches(question.contract, question.span)] if question.contract else []
    charges = [charge for tariff in [*question.tariffs, *own] for charge in tariff.charges]
    if any(isinstance(charge, StandbyDemand) for charge in charges):
        yield "The billing-demand increase is in kW that the billing system prices, so its cost is not in the figures."
    kinds = {device.kind for device in question.devices}
    credits = [charge for charge in charges if isinstance(charge, DeviceCredit) and charge.device in kinds]
    deferred = [
        f"{month:%Y-%m}"
        for month in question.months
        if any(month.month in credit.months and credit.due_in(month) > question.last for credit in credits)
    ]
    if deferred and question.days.last > question.span.last:
        yield f"Credits earned in {listed(deferred)} are paid after the last month, so they are not in the figures."
