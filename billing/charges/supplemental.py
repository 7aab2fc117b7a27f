"""An accepted offer: a credit for load dropped below the base, and a charge for what was promised and not dropped."""

from datetime import datetime
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.energy import Interval, by_check, energy_line
from billing.charges.holds import Held, Remark
from billing.charges.worksheet import Worksheet
from dr_programs.calendars.periods import HALF_HOUR, Period
from dr_programs.figures import count, kw, kwh, number, rate
from dr_programs.tariffs.charges import SupplementalCredit


def supplemental_credit(rules: SupplementalCredit, obligation: Obligation, sheet: Worksheet) -> None:
    basis, requested, price = sheet.basis, obligation.requested_kw, sheet.quoted_price(obligation)
    before = _base_half_hours(rules, obligation, sheet)
    if not (judged := basis.clear_of_emergencies(obligation.judged)):
        sheet.judge(obligation, "No whole half hour was clear of an emergency.")
        return
    base, base_text = _base(before, obligation, sheet)
    credits, shortfalls = [], []
    for start, demand in basis.load.kw(judged).items():
        cells = {"Half hour": basis.calendar.time_text(start), "Base": kw(base), "Load": kw(demand)}
        if (dropped := min(requested, base - demand)) > 0:
            credits.append(Interval(cells, dropped / 2, -price))
        if (short := demand + requested - base) > 0 and not obligation.excuse:
            shortfalls.append(Interval(cells, short / 2, rules.shortfall_multiple * price))

    lines = []
    if credits:
        how = f"dropped below {base_text}, up to the {kw(requested)} requested, at {rate(price)}/kWh"
        lines.append(energy_line("supplemental_credit", "Supplemental credit", how, rules.clause, credits))
    if shortfalls:
        how = f"short of {kw(requested)} below {base_text}, at {number(rules.shortfall_multiple)} × {rate(price)}/kWh"
        lines.append(energy_line("supplemental_noncompliance", "Supplemental shortfall", how, rules.clause, shortfalls))
    for line in lines:
        sheet.add(by_check(line, rules.paid_by_check, basis.calendar.day_of(obligation.event.start)), obligation)
    delivered = sum((interval.kwh for interval in credits), Fraction(0))
    sheet.judge(obligation, f"Delivered {kwh(delivered)} of the {kwh(requested * len(judged) / 2)} accepted.")


def _base_half_hours(rules: SupplementalCredit, obligation: Obligation, sheet: Worksheet) -> list[datetime]:
    basis, start = sheet.basis, obligation.event.start
    before = basis.clear_of_emergencies(Period(start - rules.base_half_hours * HALF_HOUR, start).whole(HALF_HOUR))
    if not before and obligation.agreed_base_kw is None:
        message = "An emergency touched every half hour of the base. Enter an agreed base on the event's page."
        raise Held(Remark("no_baseline", f"{basis.name(obligation)}: {message}", obligation.event_id))
    return before


def _base(before: list[datetime], obligation: Obligation, sheet: Worksheet) -> tuple[Fraction, str]:
    if not before and obligation.agreed_base_kw is not None:
        return obligation.agreed_base_kw, f"the agreed base of {kw(obligation.agreed_base_kw)}"
    demands = sheet.basis.load.kw(before)
    mean = sum(demands.values(), Fraction(0)) / len(before)
    each = ", ".join(number(demand) for demand in demands.values())
    return mean, f"the base of {kw(mean)} (the mean of {count(len(before), 'half hour')} before the start: {each})"
