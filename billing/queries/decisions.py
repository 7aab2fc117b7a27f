"""What people have decided about an event or a contract, for a page to name before it undoes them."""

from collections.abc import Iterator

from django.db.models import Q, QuerySet

from billing.models import Dispute, ManualLine, StatementLine
from dr_programs.figures import count
from dr_programs.models import Contract, Event, Participation
from dr_programs.queries.replacement import nominated_kw

_HAS_DECISIONS = (
    ~Q(excuse="")
    | Q(nominations__isnull=False)
    | Q(declined_at__isnull=False)
    | Q(pjm_penalty__isnull=False)
    | Q(agreed_base_kw__isnull=False)
    | Q(already_down=True)
    | Q(caused_instability=True)
)


def decisions_about(subject: Event | Contract) -> list[str]:
    """A sentence for each. None gives dollars, as operators read them."""
    is_event = isinstance(subject, Event)
    own = {"event" if is_event else "contract": subject}
    found = []
    for line in ManualLine.objects.filter(is_withdrawn=False, **own).select_related("contract__customer"):
        found.append(f"{line.contract.customer if is_event else f'{line.month:%B %Y}'}: {line.title}, by {line.by}.")
    for dispute in Dispute.objects.filter(
        **{"line__event" if is_event else "line__statement__settlement__contract": subject}
    ):
        found.append(f"A dispute of {dispute}, which is {dispute.status}.")
    for part in Participation.objects.filter(_HAS_DECISIONS, **own).distinct().order_by("pk"):
        found += [f"{part.contract.customer if is_event else part.event}: {what}" for what in _facts_of(part)]
    return found


def waivers_of(line: StatementLine) -> QuerySet[ManualLine]:
    """Those that stand, on whichever of the month's statements they were entered."""
    settlement = line.statement.settlement
    its = Q(event=line.event_id) if line.event_id else Q(event=None, month=settlement.month)
    return ManualLine.objects.filter(its, contract=settlement.contract_id, waives_code=line.code, is_withdrawn=False)


def decisions_in(part: Participation) -> list[str]:
    waivers = ManualLine.objects.filter(contract=part.contract_id, event=part.event_id, is_withdrawn=False)
    return [*_facts_of(part), *(f"{waiver.title}." for waiver in waivers)]


def _facts_of(part: Participation) -> Iterator[str]:
    hours = [hour for hour in nominated_kw(part) if hour in part.event.period]
    decisions = {
        f"Excused. {part.excuse}": part.excuse,
        f"Replacement electricity nominated for {count(len(hours), 'hour')}.": hours,
        "Declined, or opted out.": part.declined_at,
        "PJM's penalty was entered.": part.pjm_penalty is not None,
        "A base was agreed.": part.agreed_base_kw is not None,
        "Its load was recorded as already down.": part.already_down,
        "Its unused energy was recorded as making the system unstable.": part.caused_instability,
    }
    return (words for words, applies in decisions.items() if applies)
