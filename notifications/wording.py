"""What a notice says: what to do, by when, and down to what kW, in local time with its zone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction

from dr_programs.bulk import among
from dr_programs.calendars.periods import HOUR, MINUTE
from dr_programs.figures import count, kw, listed, percent, rate
from dr_programs.models import Event, Participation
from dr_programs.queries.replacement import offered_prices
from dr_programs.signals import Topic
from dr_programs.tariffs.charges import CurtailmentCredit, NoncomplianceCharge, QuotedBuyThrough, ReplacementElectricity

Others = Sequence[Participation]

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
    control: list[dict[str, str]]
    """What each device is told. One that is left out is released."""


def word_each(topic: Topic, participations: Sequence[Participation], read_at: datetime | None = None) -> list[Wording]:
    """They are of one event. `read_at` is for a page, which may be opened long after its notice."""
    others = _other_events(topic, participations, read_at)
    return [_word(topic, each, others[each.contract_id], read_at) for each in participations]


def _other_events(
    topic: Topic, participations: Sequence[Participation], read_at: datetime | None
) -> dict[int, list[Participation]]:
    """By contract, its parts in the events that could make a release from this one untrue."""
    found: dict[int, list[Participation]] = defaultdict(list)
    event = participations[0].event
    others = event.program.events.standing().exclude(pk=event.pk)
    if topic == Topic.ALL_CLEAR:
        others = others.filter(starts_at__lte=read_at or event.ends_at, ends_at__gt=read_at or event.ends_at)
    elif event.rules.devices and (topic == Topic.CANCELLATION or any(each.declined_at for each in participations)):
        others = others.overlapping(event.period)
    else:
        return found
    contracts = {each.contract_id: each.contract for each in participations}
    for other in others.prefetch_related("revisions").order_by("pk"):
        for each in other.participations.filter(contract__in=among(contracts)):
            each.contract = contracts[each.contract_id]
            found[each.contract_id].append(each)
    return found


def _word(topic: Topic, participation: Participation, others: Others, read_at: datetime | None) -> Wording:
    event = participation.event
    details = [("Account", str(participation.contract.customer)), ("Program", event.program.name)]
    control = []
    if topic not in (Topic.CANCELLATION, Topic.ALL_CLEAR):
        control = [event.control_of(device) for device in participation.devices]
        if (option := participation.option) and participation.ends_at < event.ends_at:
            details.append(("Your limit", f"{count(option.limit_hours, 'hour')}, so your part ends before the event"))
        details += [*_price_details(participation), *([("Note", event.note)] if event.note else [])]
    return Wording(
        f"{_HEADLINES.get(topic, '')}{event}", _text(topic, participation, others, read_at), details, control
    )


def _text(topic: Topic, participation: Participation, others: Others, read_at: datetime | None) -> str:
    event = participation.event
    time_text = event.program.calendar.time_text
    name = event.title if event.title[:2].isupper() else event.title[0].lower() + event.title[1:]
    match topic:
        case Topic.CANCELLATION:
            cancelled = f"The {name} of {time_text(event.starts_at)} is cancelled."
            if event.rules.devices:
                return f"{cancelled} {_released(others, 'Your devices will run as usual.')}"
            return f"{cancelled} You need not reduce load for it."
        case Topic.ALL_CLEAR if participation.declined_at and event.rules.opt_outs:
            return f"You opted out of the {name}, which ended at {time_text(event.ends_at)}."
        case Topic.ALL_CLEAR:
            release = _after_the_end(event, others, read_at or event.ends_at)
            return f"The {name} ended at {time_text(event.ends_at)}. {release}"
        case Topic.WITHDRAWAL:
            return f"Replacement electricity is no longer available. {_instruction(participation)}"
        case Topic.EXCESS if participation.exceeded_at:
            load, when = kw(participation.exceeded_kw or 0), event.program.calendar.clock(participation.exceeded_at)
            return (
                f"Your load was {load} in the half hour from {when}, which is too high. {_instruction(participation)}"
            )
        case Topic.PRICE:
            prices = "; ".join(f"{hour}, {price}" for hour, price in _price_details(participation))
            return f"{prices}. For any hour that you do not buy: {_instruction(participation)}"
        case Topic.CALL | Topic.CHANGE if participation.declined_at and event.rules.opt_outs:
            return _instruction(participation, others)
        case Topic.CHANGE:
            return f"The {name} has changed. {_instruction(participation)}"
    return f"{event.title}. {_instruction(participation, others)}"


def _after_the_end(event: Event, others: Others, moment: datetime) -> str:
    """An all-clear must not release a plant that another event still holds down."""
    for other in others:
        if other.is_bound and other.ends_at > moment:
            return f"Do not resume yet: another event is running. {other.event.title}. {_instruction(other)}"
    return "Your devices are back under your own control." if event.rules.devices else "You may resume normal use."


def _instruction(participation: Participation, others: Others = ()) -> str:
    event = participation.event
    time_text = event.program.calendar.time_text
    start, end = time_text(event.starts_at), time_text(participation.ends_at)
    if event.rules.asks == "conserve":
        return f"Electricity costs more from {start} until {end}. Use less then if you can."
    if event.rules.asks == "control":
        return _control(participation, others, f"{start} until {end}")
    if event.rules.is_offer:
        return _offer(participation)
    level = kw(participation.terms.firm_kw or 0)
    if event.rules.asks == "curtail_or_pay":
        price = "the market price" if event.quote is None else f"{rate(event.quote)}/kWh on top of your usual rates"
        if participation.terms.firm_kw is None:
            return f"From {start} until {end}, keep load {_target(participation)}. Load above that pays {price}."
        return f"From {start} until {end}, load above {level} pays {price}. Reduce to {level} to avoid that."
    if participation.obligation is None:
        return f"Reduce load to {_target(participation)} as soon as you can, until {end}.{_quoted(participation)}"
    return (
        f"Reduce load to {_target(participation)} by {time_text(due_at(participation))}, and keep it there until "
        f"{end}.{_quoted(participation)}"
    )


def _target(participation: Participation) -> str:
    terms = participation.terms
    if terms.firm_kw is None:
        return f"at least {kw(terms.guaranteed_drop_kw or 0)} below your baseline"
    return f"{kw(terms.firm_kw)} or less"


def _quoted(participation: Participation) -> str:
    event = participation.event
    if event.quote is None:
        return ""
    if buy_through := event.rules.charge(QuotedBuyThrough):
        penalty = ", and any penalty that PJM charges" * buy_through.passes_on_market_penalty
        return f" Load above that pays {rate(event.quote)}/kWh{penalty}."
    what = "Curtailed energy earns" if event.rules.charge(CurtailmentCredit) else "The quoted price is"
    return f" {what} {rate(event.quote)}/kWh."


def _offer(participation: Participation) -> str:
    event = participation.event
    time_text = event.program.calendar.time_text
    what = f"cut {kw(event.requested_kw)}" if event.requested_kw else f"keep load to {_target(participation)}"
    terms = (
        f"{what} from {time_text(due_at(participation))} until {time_text(participation.ends_at)}{_pay(participation)}"
    )
    if participation.accepted_at:
        return f"You agreed to {terms}."
    deadline = "before it starts" if event.answer_by == event.starts_at else f"by {time_text(event.answer_by)}"
    return (
        f"Will you {terms}? Answer {deadline}."
        + " Silence or refusal counts as a failure." * event.rules.counts_refusals
        + " If you accept, load above that level pays a charge." * bool(event.rules.charge(NoncomplianceCharge))
    )


def _pay(participation: Participation) -> str:
    event, option = participation.event, participation.option
    if event.quote is not None:
        return f", for {rate(event.quote)}/kWh"
    if not ((credit := event.rules.charge(CurtailmentCredit)) and credit.rate):
        return ""
    least = max(Fraction((option and option.minimum_price) or 0), credit.rate.at_least_cents / 100)
    return f", for {percent(credit.rate.real_time_share)} of the real-time price and at least {rate(least)}/kWh"


def _control(participation: Participation, others: Others, when: str) -> str:
    if participation.declined_at:
        return f"You have opted out. {_released(others, f'Your devices will run as usual from {when}.')}"
    effects = []
    for device in participation.devices:
        control, noun = participation.event.control_of(device), device.installation.kind.noun
        match control["action"]:
            case "setback_f":
                effects.append(f"your thermostat will be set {control['value']}°F higher")
            case "cycle_share":
                effects.append(f"your {noun} will be off for {percent(Fraction(control['value']))} of each hour")
            case _:
                effects.append(f"your {noun} will be switched off")
    return f"From {when}, {listed(dict.fromkeys(effects)) or 'none of your devices is affected'}. You need do nothing."


def _released(others: Others, otherwise: str) -> str:
    """Release from one event must not promise free use of devices that another controls in the same hours."""
    other = next((each for each in others if each.devices), None)
    return f"Another event still controls your devices: {other.event}." if other else otherwise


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
