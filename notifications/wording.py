"""What a notice says: what to do, by when, and down to what kW, in local time with its zone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from dr_programs.calendars.periods import HOUR, MINUTE
from dr_programs.figures import kw, rate
from dr_programs.models import Participation
from dr_programs.queries.replacement import offered_prices
from dr_programs.signals import Topic
from dr_programs.tariffs.charges import ReplacementElectricity

_HEADLINES = {
    Topic.CHANGE: "Changed: ",
    Topic.CANCELLATION: "Cancelled: ",
    Topic.REMINDER: "Reminder: ",
    Topic.ALL_CLEAR: "All clear: ",
    Topic.OFFER: "Offer: ",
    Topic.EXCESS: "Above firm load: ",
    Topic.PRICE: "Replacement prices: ",
    Topic.WITHDRAWAL: "Replacement supply withdrawn: ",
}


@dataclass(frozen=True)
class Wording:
    subject: str
    text: str
    """Enough to act on by itself, as a text message or a phone call has nothing else."""
    details: list[tuple[str, str]]


def word(topic: Topic, participation: Participation) -> Wording:
    event = participation.event
    details = [("Account", str(participation.contract.customer)), ("Program", event.program.name)]
    if topic not in (Topic.CANCELLATION, Topic.ALL_CLEAR):
        details += [*_price_details(participation), *([("Note", event.note)] if event.note else [])]
    return Wording(f"{_HEADLINES.get(topic, '')}{event}", _text(topic, participation), details)


def _text(topic: Topic, participation: Participation) -> str:
    event = participation.event
    time_text = event.program.calendar.time_text
    name = event.title if event.title[:2].isupper() else event.title[0].lower() + event.title[1:]
    match topic:
        case Topic.CANCELLATION:
            return f"The {name} of {time_text(event.starts_at)} is cancelled. You need not reduce load for it."
        case Topic.ALL_CLEAR:
            return f"The {name} ended at {time_text(event.ends_at)}. {_after_the_end(participation)}"
        case Topic.WITHDRAWAL:
            return f"Replacement electricity is no longer available. {instruction(participation)}"
        case Topic.EXCESS if participation.exceeded_at:
            load, when = kw(participation.exceeded_kw or 0), event.program.calendar.clock(participation.exceeded_at)
            return f"Your load was {load} in the half hour from {when}, which is too high. {instruction(participation)}"
        case Topic.PRICE:
            prices = "; ".join(f"{hour}, {price}" for hour, price in _price_details(participation))
            return f"{prices}. For any hour that you do not buy: {instruction(participation)}"
        case Topic.CHANGE:
            return f"The {name} has changed. {instruction(participation)}"
    return f"{event.title}. {instruction(participation)}"


def _after_the_end(participation: Participation) -> str:
    """An all-clear must not release a plant that another event still holds down."""
    event = participation.event
    others = participation.contract.participations.filter(
        event__cancelled_at=None, event__starts_at__lte=event.ends_at, event__ends_at__gt=event.ends_at
    )
    for other in others if len(event.tariff.events) > 1 and event.rules.asks != "conserve" else ():
        if other.is_bound:
            return f"Do not resume yet: another event is running. {other.event.title}. {instruction(other)}"
    return "You may resume normal use."


def instruction(participation: Participation) -> str:
    event, obligation = participation.event, participation.obligation
    time_text = event.program.calendar.time_text
    start, end = time_text(event.starts_at), time_text(event.ends_at)
    if event.rules.asks == "conserve":
        return f"Electricity costs more from {start} until {end}. Use less then if you can."
    if event.rules.is_offer:
        terms = f"cut {kw(event.requested_kw or 0)} from {start} until {end}, for {rate(event.price_per_kwh or 0)}/kWh"
        return f"You agreed to {terms}." if participation.accepted_at else f"Will you {terms}? Answer before it starts."
    firm = kw(participation.terms.kw("firm_kw"))
    if event.rules.asks == "curtail_or_pay":
        return f"From {start} until {end}, load above {firm} pays the market price. Reduce to {firm} to avoid that."
    if obligation is None:
        return f"Reduce load to {firm} or less as soon as you can, until {end}."
    return f"Reduce load to {firm} or less by {time_text(due_at(participation))}, and keep it there until {end}."


def due_at(participation: Participation) -> datetime:
    """When the customer must be down."""
    obligation = participation.obligation
    start = obligation.start if obligation else participation.event.starts_at
    return max(start, participation.interrupt_by or start)


def _price_details(participation: Participation) -> Iterator[tuple[str, str]]:
    event = participation.event
    if (rules := event.rules.charge(ReplacementElectricity)) and not participation.supply_ends_at:
        clock, prices = event.program.calendar.clock, offered_prices(event)
        for hour in event.period.touched(HOUR):
            if hour in prices:
                deadline = clock(hour - rules.nomination_notice_minutes * MINUTE)
                yield f"Replacement from {clock(hour)}", f"{rate(prices[hour])}/kWh, nominate by {deadline}"
