"""A program's past events, as they would have stood under the other tariff."""

from dataclasses import dataclass, field, replace
from datetime import date
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.queries.obligations import as_called, exact, obligation_of
from billing.what_if.question import Question
from dr_programs.calendars.months import month_of
from dr_programs.calendars.periods import DAY, HOUR, Period
from dr_programs.figures import rate
from dr_programs.limits.calls import Call, History, Member, OtherEvent, OwnEvent
from dr_programs.limits.contracts import ContractLimit, EventsPerContract
from dr_programs.limits.verdict import breaches
from dr_programs.models import Event, MarketPrice, Participation
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import Breach
from dr_programs.tariffs.charges import ReplacementElectricity
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.schema import Tariff

_YEAR = 367 * DAY


@dataclass
class Recast:
    event: Event
    obligation: Obligation | None = None
    """None if the event is left out."""
    note: str = ""
    """Why it is left out, or which other kind it is taken as."""
    breaches: list[Breach] = field(default_factory=list)

    @property
    def remarks(self) -> list[str]:
        refused = [f"The tariff would not have allowed it. {breach}" for breach in self.breaches]
        return [*filter(None, [self.note]), *refused]


def recast_events(question: Question, period: Period, edition: int) -> list[Recast]:
    """Those that touch the period, in order. The year before is gone through too, as it uses up the yearly caps."""
    events = question.program.events.standing().overlapping(Period(period.start - _YEAR, period.end))
    own = Participation.objects.filter(contract=question.continued, event__in=events).prefetch_related("nominations")
    participations = {participation.event_id: participation for participation in own} if question.continued else {}
    kept: list[OtherEvent] = []
    used: list[OwnEvent] = []
    found = []
    for event in events.order_by("starts_at", "id").prefetch_related("revisions", "replacement_prices"):
        if participation := participations.get(event.pk):
            participation.event = event
        recast = _recast(question, event, participation, kept, used, edition)
        is_within = _is_within(question, event)
        if obligation := recast.obligation:
            kept.append(OtherEvent(obligation.kind, event.period, obligation.rules.is_emergency))
        # An offer uses one of the contract's days whatever it answered.
        if is_within and (obligation or (participation and event.rules.is_offer)):
            kind = obligation.kind if obligation else event.kind
            option = question.option_on(kind, question.program.calendar.day_of(event.starts_at))
            hours = option.within_limit(event.period) if option else event.period
            used.append(OwnEvent(kind, hours, bool(participation and participation.has_failed)))
        if event.period.overlaps(period) and (participation or not question.continued or is_within):
            found.append(recast)
    return found


def _is_within(question: Question, event: Event) -> bool:
    return question.days.first <= question.program.calendar.day_of(event.starts_at) <= question.days.last


def _recast(
    question: Question,
    event: Event,
    participation: Participation | None,
    kept: list[OtherEvent],
    used: list[OwnEvent],
    edition: int,
) -> Recast:
    day = question.program.calendar.day_of(event.starts_at)
    tariff = question.tariff_on(day)
    if not (kind := _nearest_kind(event, tariff, day)):
        lacks = "no such test" if event.rules.limit(EventsPerContract) else f"no {_group(event.rules)}"
        return Recast(event, note=f"Left out: {tariff.title} has {lacks}.")
    rules, option = tariff.events[kind], question.option_on(kind, day)
    if why := _why_not_its_event(question, event, participation, rules, day):
        return Recast(event, note=f"Left out: {why}.")
    if kind in tariff.option_kinds and not option:
        return Recast(event, note=f"Left out: the contract has no option for {rules.title} events.")

    prices = hourly_prices(question.program.price_node_id, MarketPrice.Market.DAY_AHEAD, event.period, edition)
    member = Member("The contract", option, month_of(day), used)
    history = History(question.program.calendar_under(tariff), kept, prices, {0: member})
    broken = list(
        breaches(Call(kind, event.period, event.called_at), history, rules.limits, is_emergency=rules.is_emergency)
    )
    if any(breach.code == "overlap" for breach in broken):
        return Recast(event, note="Left out: the customer would already have been in another event of its group.")
    # Limits that the real event passed are not tried again: its revisions had rules of their own.
    has_same_limits = rules.limits == event.rules.limits
    if not (has_same_limits and participation and not question.option):
        for limit in rules.limits:
            if isinstance(limit, ContractLimit) and any(breach.code == limit.rule for breach in broken):
                return Recast(event, note=f"Left out: the contract had reached its own limit. {limit.describe()}.")
    refused = [] if has_same_limits else broken
    if refused and question.only_allowed:
        return Recast(event, note="Left out.", breaches=refused)
    notes = [f"Taken as {rules.title}, the nearest of the tariff's {_group(rules)}."] * (kind != event.kind)
    if rules.needs_price and event.price_per_kwh is not None and _quoted_for(rules) != _quoted_for(event.rules):
        notes.append(f"Its price of {rate(event.price_per_kwh)}/kWh was set for another purpose, and is used as it is.")
    return Recast(event, _supposed(question, event, participation, kind, rules, day), " ".join(notes), refused)


def _why_not_its_event(
    question: Question, event: Event, participation: Participation | None, rules: EventKind, day: date
) -> str:
    if rules.is_offer and not (question.accepts_offers or (participation and participation.is_bound)):
        return "an offer that the customer did not accept"
    if question.continued and not participation and event.rules.is_for_chosen and not rules.is_offer:
        return "it went only to other customers"
    if rules.needs_kw and not event.requested_kw:
        return f"{rules.title} events ask for a number of kW, and this one named none"
    controlled = (each.kind in rules.devices_on(day) and each.first <= day <= each.last for each in question.devices)
    return "it controls none of the customer's devices" if rules.devices and not any(controlled) else ""


def _group(rules: EventKind) -> str:
    return "offers" if rules.is_offer else "emergency events" if rules.is_emergency else "non-emergency events"


def _quoted_for(rules: EventKind) -> set[str]:
    return {charge.mechanism for charge in rules.charges if charge.is_quoted}


def _nearest_kind(event: Event, tariff: Tariff, day: date) -> str | None:
    """Of the same group: the kind of the same name, or else the first that asks the same, or else the first.

    A test that a contract has once in its term stands for no other kind, and no other stands for it.
    """
    ranks = {
        name: (name != event.kind, kind.asks != event.rules.asks, bool(kind.devices) and not kind.devices_on(day))
        for name, kind in tariff.events.items()
        if _group(kind) == _group(event.rules)
        and (name == event.kind or not (kind.limit(EventsPerContract) or event.rules.limit(EventsPerContract)))
    }
    return min(ranks, key=ranks.__getitem__, default=None)


def _supposed(
    question: Question, event: Event, participation: Participation | None, kind: str, rules: EventKind, day: date
) -> Obligation:
    terms, option = question.terms_on(day), question.option_on(kind, day)
    real = obligation_of(participation) if participation else as_called(event)
    price = exact(question.replacement_price)
    binding = event.obligation(rules.response_time(terms), option)
    prices = {} if price is None else dict.fromkeys(event.period.touched(HOUR), price)
    return replace(
        real,
        kind=kind,
        rules=rules,
        terms=terms,
        binding=binding.common(question.continued.period) if binding and question.continued else binding,
        replacement_prices={**prices, **real.replacement_prices},
        nominated_kw=real.nominated_kw if rules.charge(ReplacementElectricity) else {},
        price_per_kwh=price if real.price_per_kwh is None else real.price_per_kwh,
        minimum_price=Fraction((option and option.minimum_price) or 0),
        is_declined=real.is_declined and rules.opt_outs is not None,
    )
