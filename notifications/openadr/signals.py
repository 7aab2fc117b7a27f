"""What an event asks of a customer, in the specification's payload types."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from dr_programs.calendars.periods import HOUR, Period
from dr_programs.calendars.windows import openings
from dr_programs.models import Participation
from dr_programs.queries.replacement import nominated_kw, offered_prices
from dr_programs.tariffs.charges import TimeOfUse

UNITS = {
    "IMPORT_CAPACITY_LIMIT": {"units": "KW"},
    "IMPORT_CAPACITY_SUBSCRIPTION": {"units": "KW"},
    "DISPATCH_SETPOINT": {"units": "KW"},
    "DISPATCH_SETPOINT_RELATIVE": {"units": "KW"},
    "OFFERED_REDUCTION": {"units": "KW"},
    "CONTROL_SETPOINT": {"units": "FAHRENHEIT"},
    "CONTROL_LEVEL_OFFSET_PERCENT": {"units": "PERCENT"},
    "PRICE": {"units": "KWH", "currency": "USD"},
}


@dataclass(frozen=True)
class Signal:
    """Where two of one type overlap, the one listed first holds."""

    type: str
    value: str | int | Decimal | Fraction
    period: Period


def level(participation: Participation) -> int:
    """On the specification's scale: 0 for normal use, then moderate, high and emergency shedding."""
    if not participation.is_bound:
        return 0
    rules = participation.event.rules
    return 3 if rules.is_emergency else 2 if rules.asks in ("curtail", "offer") else 1


def site_signals(participation: Participation) -> Iterator[Signal]:
    event = participation.event
    # An open offer has no level at all: a 0 could release a device that another event holds down.
    if participation.is_bound:
        yield Signal("SIMPLE", level(participation), Period(event.starts_at, participation.ends_at))
    match event.rules.asks:
        case "curtail":
            yield from _limits(participation)
            yield from _replacement_prices(participation)
        case "curtail_or_pay" if participation.terms.firm_kw is not None:
            yield Signal("IMPORT_CAPACITY_SUBSCRIPTION", participation.terms.firm_kw, event.period)
        case "offer" if event.requested_kw:
            reduction = "DISPATCH_SETPOINT_RELATIVE" if participation.is_bound else "OFFERED_REDUCTION"
            yield Signal(reduction, event.requested_kw, event.period)
        case "offer" if participation.is_bound:
            yield from _limits(participation)
        case "offer":
            yield Signal("OFFERED_REDUCTION", participation.terms.curtailable_kw or 0, event.period)
        case "conserve":
            yield from _critical_peak_prices(participation)
    if event.rules.asks_for_a_level and (drop := participation.terms.guaranteed_drop_kw) and participation.is_bound:
        yield Signal("DISPATCH_SETPOINT_RELATIVE", drop, participation.obligation or event.period)
    if event.quote is not None:
        yield Signal("PRICE", event.quote, event.period)


def control_signals(control: Mapping[str, str], period: Period) -> Iterator[Signal]:
    """For one entry of `Notice.control`."""
    yield Signal("DISPATCH_INSTRUCTION", control["action"], period)
    match control["action"]:
        case "setback_f":
            yield Signal("CONTROL_SETPOINT", Decimal(control["value"]), period)
        case "cycle_share":
            yield Signal("CONTROL_LEVEL_OFFSET_PERCENT", Decimal(control["value"]), period)
        case "off":
            yield Signal("DISPATCH_SETPOINT", 0, period)


def _limits(participation: Participation) -> Iterator[Signal]:
    """Firm load, from when the customer must be down; more in an hour for which it bought replacement electricity."""
    if participation.terms.firm_kw is None:
        return
    firm_kw, due = participation.terms.kw("firm_kw"), participation.obligation or participation.event.period
    for hour, kw in nominated_kw(participation).items():
        if supplied := Period.between(max(hour, due.start), min(hour + HOUR, participation.interrupt_by or due.end)):
            yield Signal("IMPORT_CAPACITY_LIMIT", firm_kw + Fraction(kw), supplied)
    yield Signal("IMPORT_CAPACITY_LIMIT", firm_kw, due)


def _replacement_prices(participation: Participation) -> Iterator[Signal]:
    event = participation.event
    for hour, price in offered_prices(event).items():
        if supplied := Period.between(hour, min(hour + HOUR, participation.interrupt_by or event.ends_at)):
            yield Signal("PRICE", price, supplied)


def _critical_peak_prices(participation: Participation) -> Iterator[Signal]:
    event = participation.event
    calendar = event.program.calendar_under(event.tariff)
    for rates in (charge for charge in event.tariff.charges if isinstance(charge, TimeOfUse)):
        for band in (band for band in rates.bands if event.kind in band.during):
            tables = [*band.cents_per_kwh.values(), *(rates.adders.values() if band.with_adders else ())]
            cents = sum((participation.terms.at_voltage(table) for table in tables), Fraction(0))
            for period in openings(band.windows, event.period, calendar) if band.windows else [event.period]:
                yield Signal("PRICE", cents / 100, period)
