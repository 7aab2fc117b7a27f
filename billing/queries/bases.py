"""From the database to the plain values that a month is settled from, for many contracts of one program at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TypeVar

from billing.charges.basis import Basis, Obligation, Part
from billing.charges.carry import Carry, Unsettled
from billing.charges.load import Grid, Load, MeterLoad
from billing.models import BillingFigures, DayOfReadings, Statement
from billing.queries.readings import stored_readings
from billing.readers.series import Channel
from billing.readings import day_number
from dr_programs.calendars.months import add_months, month_of, months_between
from dr_programs.calendars.periods import DAY, Period, floor
from dr_programs.models import Contract, ContractMeter, Event, OpeningMonth, Participation, Program
from dr_programs.queries.prices import hourly_prices
from dr_programs.queries.replacement import nominated_kw, offered_prices
from dr_programs.queries.stretches import stretches
from dr_programs.tariffs.eligibility import Days

K = TypeVar("K")


def billing_days(month: date) -> Days:
    return Days(month, add_months(month, 1) - DAY)


def bases(program: Program, contracts: Sequence[Contract], month: date) -> Iterator[tuple[Contract, Basis]]:
    """The contracts must be in force in the month, and have their terms prefetched."""
    days = billing_days(month)
    period = program.calendar.span(days.first, days.last)
    events, span = _events_and_span(program, period)
    parts = {contract.pk: _parts(contract, days) for contract in contracts}
    look_back = max(part.tariff.look_back for each in parts.values() for part in each)
    grid = Grid(floor(span.start, DAY))

    obligations = _obligations(contracts, events)
    meters = _meters(contracts, span, period, with_reactive=any(event.rules.is_emergency for event in events))
    earlier = _earlier(contracts, month, look_back)
    figures = {row.contract_id: row for row in BillingFigures.objects.filter(contract__in=contracts, month=month)}

    @cache
    def market_prices(market: str) -> dict[datetime, Fraction]:
        return hourly_prices(program.price_node_id, market, span)

    for contract in contracts:
        supplied = figures.get(contract.pk) or BillingFigures()
        yield (
            contract,
            Basis(
                month=month,
                parts=parts[contract.pk],
                load=Load(grid, meters[contract.pk], program.calendar),
                obligations=obligations[contract.pk],
                market_prices=market_prices,
                price_node=str(program.price_node or ""),
                billing_demand_kw=_exact(supplied.billing_demand_kw),
                other_charges=_exact(supplied.other_charges),
                earlier=earlier[contract.pk],
            ),
        )


def _events_and_span(program: Program, period: Period) -> tuple[list[Event], Period]:
    """The span runs from a day before the period, for baselines, to the end of the last event that starts in it."""
    standing = program.events.standing().order_by("starts_at", "id")
    ends = standing.filter(starts_at__gte=period.start, starts_at__lt=period.end).values_list("ends_at", flat=True)
    span = Period(period.start - DAY, max([period.end, *ends]))
    return list(standing.overlapping(span).prefetch_related("revisions", "replacement_prices")), span


def _parts(contract: Contract, days: Days) -> list[Part]:
    return [
        Part(
            period=contract.program.calendar.span(stretch.days.first, stretch.days.last),
            days=len(stretch.days),
            days_in_period=len(days),
            tariff=stretch.tariff,
            terms=stretch.terms,
            calendar=contract.program.calendar_under(stretch.tariff),
        )
        for stretch in stretches(contract, days)
    ]


def _obligations(contracts: Sequence[Contract], events: list[Event]) -> dict[int, list[Obligation]]:
    by_id = {contract.pk: contract for contract in contracts}
    found = defaultdict(list)
    for event in events:
        prices = _all_exact(offered_prices(event))
        for participation in event.participations.filter(contract__in=contracts).prefetch_related("nominations"):
            participation.contract = by_id[participation.contract_id]
            if participation.is_bound:
                found[participation.contract_id].append(_obligation(participation, prices))
    return found


def _obligation(participation: Participation, replacement_prices: dict[datetime, Fraction]) -> Obligation:
    event = participation.event
    return Obligation(
        event_id=event.pk,
        kind=event.kind,
        rules=event.rules,
        terms=participation.terms,
        event=event.period,
        binding=participation.obligation,
        told_at=participation.told_at,
        was_told_late=participation.was_told_late,
        excuse=participation.excuse,
        replacement_prices=replacement_prices,
        nominated_kw=_all_exact(nominated_kw(participation)),
        supply_ends_at=participation.supply_ends_at,
        caused_instability=participation.caused_instability,
        requested_kw=Fraction(event.requested_kw or 0),
        price_per_kwh=Fraction(event.price_per_kwh or 0),
        agreed_base_kw=_exact(participation.agreed_base_kw),
        pjm_penalty=_exact(participation.pjm_penalty),
    )


def _meters(
    contracts: Sequence[Contract], span: Period, period: Period, *, with_reactive: bool
) -> dict[int, list[MeterLoad]]:
    links = list(ContractMeter.objects.filter(contract__in=contracts).select_related("meter").order_by("id"))
    meter_ids = {link.meter_id for link in links}
    days = day_number(span.start.date()), day_number(span.end.date())
    energy = stored_readings(meter_ids, Channel.KWH, *days)
    # A meter has a reactive channel from its first reactive reading on; after that, a gap is missing data.
    so_far = DayOfReadings.objects.filter(meter__in=meter_ids, channel=Channel.KVARH, day__lt=period.end.date())
    reactive_ids = set(so_far.values_list("meter_id", flat=True).distinct()) if with_reactive else set()
    reactive = stored_readings(reactive_ids, Channel.KVARH, *days)
    found = defaultdict(list)
    for link in links:
        kvarh = reactive[link.meter_id].half_hours() if link.meter_id in reactive_ids else None
        load = MeterLoad(link.meter.number, Fraction(link.multiplier), energy[link.meter_id].half_hours(), kvarh)
        found[link.contract_id].append(load)
    return found


def _earlier(contracts: Sequence[Contract], month: date, look_back: int) -> dict[int, dict[date, Carry | Unsettled]]:
    found: dict[int, dict[date, Carry | Unsettled]] = defaultdict(dict)
    if not look_back:
        return found
    first, last = add_months(month, -look_back), add_months(month, -1)
    for contract in contracts:
        for earlier in months_between(max(first, month_of(contract.starts_on), contract.settled_from or first), last):
            found[contract.pk][earlier] = Unsettled(is_held=False)
    for statement in Statement.objects.filter(contract__in=contracts, month__range=(first, last)):
        if statement.month in found[statement.contract_id]:
            carry = Unsettled(is_held=True) if statement.is_held else Carry.model_validate(statement.carry)
            found[statement.contract_id][statement.month] = carry
    for row in OpeningMonth.objects.filter(contract__in=contracts, month__range=(first, last)):
        found[row.contract_id][row.month] = Carry(
            billing_demand_kw=_exact(row.billing_demand_kw),
            credited_kw=Fraction(row.credited_kw or 0),
            credit=Fraction(row.credit),
        )
    return found


def _exact(value: Decimal | None) -> Fraction | None:
    return None if value is None else Fraction(value)


def _all_exact(values: dict[K, Decimal]) -> dict[K, Fraction]:
    return {key: Fraction(value) for key, value in values.items()}
