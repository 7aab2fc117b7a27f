"""Replacement electricity: the utility's hourly prices, the customer's nominations, and the end of the supply."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from dr_programs.calendars.periods import HALF_HOUR, HOUR, MINUTE, ceiling, floor, utc
from dr_programs.figures import kw as kw_text
from dr_programs.figures import rate
from dr_programs.models import Event, Nomination, Participation, ReplacementPrice
from dr_programs.operations.locks import lock_event, lock_participation
from dr_programs.operations.records import log_event, validate
from dr_programs.queries.changes import designated_sources
from dr_programs.queries.replacement import nominated_kw, offered_prices
from dr_programs.refusals import Breach, Refusal, refuse_any
from dr_programs.signals import EventNews, Topic, announce
from dr_programs.tariffs.charges import ReplacementElectricity


@transaction.atomic
def offer_prices(
    event: Event, *, prices: Mapping[datetime, Decimal], offered_at: datetime | None = None, at: datetime, by: str
) -> None:
    """Offers $/kWh for these hours. `offered_at` enters, once the event is over, a price that was offered elsewhere."""
    event = lock_event(event)
    rules, calendar, standing = _rules(event), event.program.calendar, offered_prices(event)
    if offered_at and not (event.ends_at <= at and offered_at <= at):
        raise Refusal("An earlier time of offer can be entered only after the event is over.")
    nominating = event.participations.exclude(nominations=None).prefetch_related("nominations")
    nominated = {hour for participation in nominating for hour in nominated_kw(participation)}
    new = {utc(hour): price for hour, price in prices.items() if standing.get(utc(hour)) != price}

    def breaches() -> Iterator[Breach]:
        for hour in new:
            deadline = hour - rules.price_notice_minutes * MINUTE
            if hour not in event.period.touched(HOUR):
                raise Refusal(f"{calendar.time_text(hour)} is not an hour of this event.")
            if (offered_at or at) > deadline:
                message = f"The price for {calendar.clock(hour)} had to be offered by {calendar.time_text(deadline)}."
                yield Breach("price_deadline", message, rules.clause)
            elif hour in nominated or (offered_at and hour in standing):
                message = (
                    f"Customers have relied on {rate(standing[hour])}/kWh for {calendar.clock(hour)}, so it stands."
                )
                yield Breach("price_fixed", message, rules.clause)

    refuse_any(breaches())
    for hour, price in new.items():
        row = ReplacementPrice(event=event, hour=hour, price_per_kwh=price, offered_at=offered_at or at)
        validate(row)
        row.save()
        log_event(
            event, f"Offered {rate(price)}/kWh for {calendar.time_text(hour)}{_as_of(event, offered_at)}.", at=at, by=by
        )

    if new and not offered_at:
        announce(EventNews(Topic.PRICE, at, event, event.participations.filter(supply_ends_at=None)))


@transaction.atomic
def nominate(
    participation: Participation,
    *,
    hour: datetime,
    kw: Decimal,
    source: str = "",
    at_price: Decimal | None = None,
    made_at: datetime | None = None,
    at: datetime,
    by: str,
) -> Nomination:
    """Buys kW for an hour, in place of any earlier nomination.

    `at_price` is the price that the customer was looking at. `made_at` is for an event recorded after the fact.
    """
    participation, hour = lock_participation(participation), utc(hour)
    event = participation.event
    if made_at and not (event.is_recorded and made_at <= at):
        raise Refusal("An earlier time of nomination can be entered only for a recorded event.")
    if source and source not in designated_sources(participation.contract):
        raise Refusal(f"'{source}' is not one of the contract's designated sources.")
    refuse_any(_nomination_breaches(participation, hour, kw, source, made_at or at))
    if at_price is not None and at_price != (price := offered_prices(event)[hour]):
        raise Refusal(
            [Breach("price_changed", f"The price is now {rate(price)}/kWh. Nominate again if you accept it.")]
        )
    nomination = Nomination(participation=participation, hour=hour, kw=kw, source=source, made_at=made_at or at)
    validate(nomination)
    nomination.save()
    what = f"{kw_text(kw)} for {event.program.calendar.time_text(hour)}{_as_of(event, made_at)}"
    log_event(event, f"{participation.contract.customer} nominated {what}.", only=participation, at=at, by=by)
    return nomination


def _nomination_breaches(
    participation: Participation, hour: datetime, kw: Decimal, source: str, at: datetime
) -> Iterator[Breach]:
    event = participation.event
    calendar, rules = event.program.calendar, None if event.cancelled_at else event.rules.charge(ReplacementElectricity)
    is_priced = hour in event.period and event.replacement_prices.filter(hour=hour, offered_at__lte=at).exists()
    if not (rules and is_priced):
        yield Breach("no_offered_price", f"No replacement electricity is on offer for {calendar.time_text(hour)}.")
    if not rules:
        return
    if participation.supply_ends_at and hour + HOUR > participation.supply_ends_at:
        ended = calendar.time_text(participation.supply_ends_at)
        yield Breach("supply_withdrawn", f"The supply was withdrawn from {ended}.", rules.clause)
    if kw < 0 or kw % rules.nomination_step_kw:
        step = rules.nomination_step_kw
        below = max(0, int(kw // step) * step)
        yield Breach(
            "nomination_step",
            f"A nomination is a multiple of {kw_text(step)}: {kw_text(below)} or {kw_text(below + step)} would do.",
            rules.clause,
        )
    # Once the kW is fixed, there is still time to say which designated source supplies it.
    standing = participation.nominations.filter(hour=hour).last()
    only_the_source = kw and standing and standing.kw == kw and (source or standing.source)
    lead = rules.sources.notice_minutes if rules.sources and only_the_source else rules.nomination_notice_minutes
    if at > (deadline := hour - lead * MINUTE):
        message = f"Nominations for {calendar.clock(hour)} closed at {calendar.time_text(deadline)}."
        yield Breach("nomination_deadline", message, rules.clause)


@transaction.atomic
def withdraw_supply(
    event: Event,
    *,
    only: Participation | None = None,
    sources_failed: bool = False,
    withdrawn_at: datetime | None = None,
    at: datetime,
    by: str,
) -> None:
    """Ends every nomination, or one customer's, from the next half hour. `withdrawn_at` is for a recorded event."""
    event = lock_event(event)
    sources = _rules(event).sources
    if sources_failed and not (only and sources):
        raise Refusal("Only one customer's designated sources can fail, under a tariff that has them.")
    if withdrawn_at and not event.is_recorded:
        raise Refusal("An earlier time of withdrawal can be entered only for a recorded event.")
    interrupt_by = floor(withdrawn_at or at, HALF_HOUR) + HALF_HOUR
    if sources_failed and sources:
        interrupt_by = (withdrawn_at or at) + sources.interrupt_minutes * MINUTE
    ends_at = ceiling(interrupt_by, HALF_HOUR)
    if ends_at >= event.ends_at:
        raise Refusal("The event is over by the next half hour, so there is no supply left to withdraw.")
    supplied = event.participations.filter(supply_ends_at=None, **({"pk": only.pk} if only else {}))
    if not (ids := list(supplied.values_list("pk", flat=True))):
        raise Refusal("The supply is already withdrawn.")
    supplied.update(supply_ends_at=ends_at, interrupt_by=interrupt_by)
    if not event.is_recorded:
        announce(EventNews(Topic.WITHDRAWAL, at, event, event.participations.filter(pk__in=ids)))
    whose = f" of {only.contract.customer}" if only else ""
    log_event(
        event,
        f"Withdrew the replacement supply{whose} from {event.program.calendar.time_text(ends_at)}.",
        only=only,
        at=at,
        by=by,
    )


def _rules(event: Event) -> ReplacementElectricity:
    if event.cancelled_at:
        raise Refusal("The event was cancelled.")
    if not (rules := event.rules.charge(ReplacementElectricity)):
        raise Refusal(f"{event.title} events have no replacement electricity.")
    return rules


def _as_of(event: Event, moment: datetime | None) -> str:
    return f", as of {event.program.calendar.time_text(moment)}" if moment else ""
