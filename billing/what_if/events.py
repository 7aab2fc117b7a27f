"""A program's past events, as they would have stood under the other tariff."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.queries.bases import _obligation
from billing.what_if.question import Question
from dr_programs.calendars.periods import DAY, HOUR, Period
from dr_programs.limits.calls import Call, History, OtherEvent
from dr_programs.limits.verdict import breaches
from dr_programs.models import Event, MarketPrice, Participation
from dr_programs.queries.prices import hourly_prices
from dr_programs.queries.replacement import offered_prices
from dr_programs.refusals import Breach
from dr_programs.tariffs.charges import ReplacementElectricity
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import Terms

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
    found = []
    for event in events.order_by("starts_at", "id").prefetch_related("revisions", "replacement_prices"):
        if participation := participations.get(event.pk):
            participation.event = event
        recast = _recast(question, event, participation, kept, edition)
        if obligation := recast.obligation:
            kept.append(OtherEvent(obligation.kind, event.period, obligation.rules.is_emergency))
        if event.period.overlaps(period) and (participation or not question.continued or _is_within(question, event)):
            found.append(recast)
    return found


def _is_within(question: Question, event: Event) -> bool:
    return question.days.first <= question.program.calendar.day_of(event.starts_at) <= question.days.last


def _recast(
    question: Question, event: Event, participation: Participation | None, kept: list[OtherEvent], edition: int
) -> Recast:
    tariff = question.tariff_on(question.program.calendar.day_of(event.starts_at))
    if not (kind := _nearest_kind(event, tariff)):
        return Recast(event, note=f"Left out: {tariff.title} has no {_group(event.rules)}.")
    rules = tariff.events[kind]
    if rules.is_offer and not (question.accepts_offers or (participation and participation.is_bound)):
        return Recast(event, note="Left out: an offer that the customer did not accept.")

    prices = hourly_prices(question.program.price_node_id, MarketPrice.Market.DAY_AHEAD, event.period, edition)
    history = History(question.program.calendar_under(tariff), kept, prices)
    call = Call(kind, event.period, event.called_at)
    broken = list(breaches(call, history, rules.limits, is_emergency=rules.is_emergency))
    if any(breach.code == "overlap" for breach in broken):
        return Recast(event, note="Left out: the customer would already have been in another event of its group.")
    # Limits that the real event passed are not tried again: its revisions had rules of their own.
    refused = [] if rules.limits == event.rules.limits else broken
    if refused and question.only_allowed:
        return Recast(event, note="Left out.", breaches=refused)
    note = f"Taken as {rules.title}, the nearest of the tariff's {_group(rules)}." if kind != event.kind else ""
    return Recast(event, _supposed(question, event, participation, kind, rules), note, refused)


def _group(rules: EventKind) -> str:
    return "offers" if rules.is_offer else "emergency events" if rules.is_emergency else "non-emergency events"


def _nearest_kind(event: Event, tariff: Tariff) -> str | None:
    """Of the same group: the kind of the same name, or else the first that asks the same, or else the first."""
    group = [name for name, kind in tariff.events.items() if _group(kind) == _group(event.rules)]
    return min(group, key=lambda name: (name != event.kind, tariff.events[name].asks != event.rules.asks), default=None)


def _supposed(
    question: Question, event: Event, participation: Participation | None, kind: str, rules: EventKind
) -> Obligation:
    terms = question.terms_on(question.program.calendar.day_of(event.starts_at))
    response = rules.response_time(terms)
    first, *later = event.revisions.all()
    due = max(first.starts_at, first.called_at + response)
    for revision in later:
        due = max(revision.starts_at, min(due, revision.called_at + response))

    real = _obligation(participation) if participation else _without_a_part(event)
    prices: dict[datetime, Fraction] = {}
    if question.replacement_price is not None:
        prices = dict.fromkeys(event.period.touched(HOUR), Fraction(question.replacement_price))
    prices |= {hour: Fraction(price) for hour, price in offered_prices(event).items()}
    return replace(
        real,
        kind=kind,
        rules=rules,
        terms=terms,
        binding=Period.between(due, event.ends_at),
        replacement_prices=prices,
        nominated_kw=real.nominated_kw if rules.charge(ReplacementElectricity) else {},
    )


def _without_a_part(event: Event) -> Obligation:
    """For a customer that was not in the event: it is told at the call, and buys nothing."""
    return Obligation(
        event_id=event.pk,
        kind=event.kind,
        rules=event.rules,
        terms=Terms(),
        event=event.period,
        binding=None,
        told_at=event.called_at,
        requested_kw=Fraction(event.requested_kw or 0),
        price_per_kwh=Fraction(event.price_per_kwh or 0),
    )
