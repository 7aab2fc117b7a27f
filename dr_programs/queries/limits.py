"""What a program's tariff allows, given the events that it already has."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction

from django.db.models import Q

from dr_programs.calendars.periods import DAY, HOUR, MINUTE, Period
from dr_programs.figures import listed
from dr_programs.limits.calls import Call, History, OtherEvent
from dr_programs.limits.caps import YearlyCap
from dr_programs.limits.contracts import ContractLimit
from dr_programs.limits.market import MarketCondition
from dr_programs.limits.notice import Notice
from dr_programs.limits.search import earliest_event
from dr_programs.limits.verdict import breaches
from dr_programs.models import Event, MarketPrice, Program
from dr_programs.queries.members import members
from dr_programs.queries.prices import hourly_prices
from dr_programs.refusals import Breach
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.schema import Tariff

_YEAR = 367 * DAY
_TIME_TO_CONFIRM = 5 * MINUTE


def check_call(program: Program, call: Call, *, revising: Event | None = None) -> list[Breach]:
    """Every rule that the call would break, under the tariff in force at its start."""
    tariff = program.tariff_on(program.calendar.day_of(call.period.start))
    if not (kind := tariff.events.get(call.kind)):
        offered = f"It offers {listed(tariff.events)}." if tariff.events else "It has no events."
        return [Breach("kind_not_offered", f"{tariff.title} has no '{call.kind}' events. {offered}")]
    history = history_for(program, tariff, kind, call.period, call.called_at, revising)
    if any(isinstance(limit, ContractLimit) for limit in kind.limits):
        day = program.calendar.day_of(call.period.start)
        history = replace(history, members=members(program, call.kind, day, call.contracts, revising))
    return list(breaches(call, history, kind.limits, is_emergency=kind.is_emergency))


@dataclass(frozen=True)
class Verdict:
    rule: str
    clause: str
    is_judged: bool = False
    objection: str = ""


def verdicts(program: Program, call: Call) -> list[Verdict]:
    """Every limit of the call's kind, met or broken."""
    kind = program.tariff_on(program.calendar.day_of(call.period.start)).events.get(call.kind)
    broken = {(breach.code, breach.clause): breach.message for breach in check_call(program, call)}
    rules: dict[tuple[str, str], str] = (
        {(limit.rule, limit.clause): limit.describe() for limit in kind.limits} if kind else {}
    )
    rules[("overlap", "") if kind else ("kind_not_offered", "")] = (
        "Clear of other events of its group" if kind else "Offered by the tariff"
    )
    return [Verdict(words, key[1], True, broken.get(key, "")) for key, words in rules.items()]


def time_to_tell(kind: EventKind) -> timedelta:
    """A suggested start leaves time to confirm the call and for its notices to leave, where notice is owed."""
    return _TIME_TO_CONFIRM if kind.limit(Notice) else timedelta(0)


def earliest_period(program: Program, kind_name: str, at: datetime) -> Period | None:
    """The first event of this kind that could be called about now, under today's tariff."""
    tariff = program.tariff_on(program.calendar.day_of(at))
    if not (kind := tariff.events.get(kind_name)):
        return None
    called_at = at + time_to_tell(kind)
    history = history_for(program, tariff, kind, Period.of(at, _YEAR), at)
    return earliest_event(kind_name, called_at, history, kind.limits, is_emergency=kind.is_emergency)


def earliest_end(event: Event, at: datetime) -> datetime | None:
    """The soonest that a running event could be ended within its limits: now, or on a later hour."""
    if at not in event.period:
        return None
    for end in [at, *Period(at, event.ends_at).touched(HOUR)[1:]]:
        if shorter := Period.between(event.starts_at, end):
            call = Call(event.kind, shorter, at, event.period, bound_contracts(event, at))
            if not check_call(event.program, call, revising=event):
                return end
    return None


@dataclass(frozen=True)
class Allowance:
    kinds: str
    unit: str
    used: Fraction
    allowed: Fraction
    when: str

    @property
    def left(self) -> Fraction:
        return max(Fraction(0), self.allowed - self.used)

    @property
    def percent_used(self) -> int:
        return round(100 * self.used / self.allowed) if self.allowed else 100


def allowances(program: Program, at: datetime) -> list[Allowance]:
    """How much of each yearly cap is used, counting events that are called but still to come."""
    tariff = program.tariff_on(program.calendar.day_of(at))
    history = History(program.calendar, _other_events(program, Period(at - _YEAR, at + _YEAR), at))
    found = []
    for name, kind in tariff.events.items():
        for cap in kind.limits:
            if isinstance(cap, YearlyCap):
                year = history.calendar.year(at, cap.first_month)
                kinds = listed(k.title for other, k in tariff.events.items() if other in (name, *cap.together_with))
                used, when = cap.used(name, year, history), cap.span_text(year, history.calendar)
                found.append(Allowance(kinds, cap.unit, used, cap.allowance(year), when))
    return list(dict.fromkeys(found))


def history_for(
    program: Program, tariff: Tariff, kind: EventKind, period: Period, at: datetime, revising: Event | None = None
) -> History:
    events = _other_events(program, Period(period.start - _YEAR, period.end + _YEAR), at, revising)
    needs_prices = kind.limit(MarketCondition)
    prices = hourly_prices(program.price_node_id, MarketPrice.Market.DAY_AHEAD, period) if needs_prices else {}
    return History(program.calendar_under(tariff), events, prices)


def _other_events(program: Program, span: Period, at: datetime, revising: Event | None = None) -> list[OtherEvent]:
    return [
        OtherEvent(event.kind, event.period, event.rules.is_emergency, bound_contracts(event, at))
        for event in program.events.standing().overlapping(span)
        if event != revising
    ]


def bound_contracts(event: Event, at: datetime) -> frozenset[int] | None:
    """None for an event that goes to every contract. An offer holds those that accepted, or that still could."""
    if not event.rules.is_for_chosen:
        return None
    is_closed_offer = event.rules.is_offer and at > event.answer_by
    holds = ~Q(accepted_at=None) if is_closed_offer else Q(declined_at=None)
    return frozenset(event.participations.filter(holds).values_list("contract_id", flat=True))
