"""Energy curtailed below a typical demand earns a credit, and demand above firm load a charge."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.energy import Interval, by_check, energy_line
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.periods import HALF_HOUR, HOUR, floor
from dr_programs.figures import count, dollars, hours, kw, number
from dr_programs.tariffs.charges import CurtailedEnergy, CurtailmentCredit, NoncomplianceCharge


def curtailment_credit(rules: CurtailmentCredit, obligation: Obligation, sheet: Worksheet) -> None:
    basis, typical = sheet.basis, Fraction(obligation.terms.typical_kw or 0)
    if obligation.already_down:
        sheet.find("already_down", f"{basis.name(obligation)}: no credit, as the load was recorded as already down.")
        return
    # An obligation too short to hold a whole half hour still earns its minimum, on the highest that it touches.
    touched = obligation.binding.touched(HALF_HOUR) if obligation.binding and rules.minimum_hours else []
    demand = basis.load.kw(obligation.judged or touched)
    credited = hours(obligation.binding.length) if obligation.binding else Fraction(0)
    is_by_highest = rules.measure == "highest" or not obligation.judged
    if is_by_highest and demand:
        worst = max(demand, key=demand.__getitem__)
        demand, each = {worst: demand[worst]}, credited
    else:
        credited, each = Fraction(len(demand), 2), Fraction(1, 2)
    if not (below := {start: load for start, load in demand.items() if load < typical}):
        return

    # A short event is credited for the minimum at its average rate, which stretches each of its parts alike.
    each *= max(Fraction(1), rules.minimum_hours / credited)
    (factor, factor_text), rates = _power_factor(obligation, sheet), _rates(rules, list(below), obligation, sheet)
    intervals = [
        Interval(
            {"Half hour": basis.calendar.time_text(start), "Load": kw(load), "Hours": number(each), **rates[start][1]},
            (typical - load) * each * factor,
            -rates[start][0],
        )
        for start, load in below.items()
    ]
    which = "the highest half hour" if is_by_highest else "each half hour"
    length = count(max(credited, rules.minimum_hours), "hour") + " (the minimum)" * (credited < rules.minimum_hours)
    how = f"(typical demand of {kw(typical)} less {which}, for {length}{factor_text}) × {rules.rate_text}"
    _add(
        energy_line("curtailment_credit", "Curtailment credit", how, rules.clause, intervals), rules, obligation, sheet
    )


def noncompliance_charge(rules: NoncomplianceCharge, obligation: Obligation, sheet: Worksheet) -> None:
    basis, firm = sheet.basis, obligation.terms.kw("firm_kw")
    highest: dict[datetime, Fraction] = defaultdict(Fraction)
    for start, load in basis.load.kw(obligation.judged).items():
        if load > firm:
            highest[floor(start, HOUR)] = max(highest[floor(start, HOUR)], load)
    if not (highest and obligation.binding):
        return
    length = hours(obligation.binding.length) if rules.times_event_hours else Fraction(1)
    (factor, factor_text), rates = _power_factor(obligation, sheet), _rates(rules, list(highest), obligation, sheet)
    intervals = [
        Interval(
            {"Hour": basis.calendar.time_text(hour), "Highest half hour": kw(load), **rates[hour][1]},
            (load - firm) * length * factor,
            rates[hour][0],
        )
        for hour, load in highest.items()
    ]
    how = f"(each hour's highest half hour less firm load of {kw(firm)}, × {count(length, 'hour')}{factor_text})"
    line = energy_line(
        "noncompliance_charge", "Noncompliance charge", f"{how} × {rules.rate_text}", rules.clause, intervals
    )
    _add(line, rules, obligation, sheet)


def _add(line: Line, rules: CurtailedEnergy, obligation: Obligation, sheet: Worksheet) -> None:
    sheet.add(by_check(line, rules.paid_by_check, sheet.basis.calendar.day_of(obligation.event.start)), obligation)


def _power_factor(obligation: Obligation, sheet: Worksheet) -> tuple[Fraction, str]:
    if not obligation.terms.kva_billed:
        return Fraction(1), ""
    factor = sheet.supplied("power_factor", "average power factor")
    return factor, f", × the month's power factor of {number(factor, 4)}"


def _rates(
    rules: CurtailedEnergy, starts: list[datetime], obligation: Obligation, sheet: Worksheet
) -> Mapping[datetime, tuple[Fraction, dict[str, str]]]:
    """$/kWh for each interval, with the cells that show where it came from."""
    if rules.rate is None:
        return dict.fromkeys(starts, (sheet.quoted_price(obligation), {}))
    prices = sheet.prices("real_time", sorted({floor(start, HOUR) for start in starts}))
    least = max(obligation.minimum_price, rules.rate.at_least_cents / 100)
    by_start = {start: prices[floor(start, HOUR)] for start in starts}
    return {
        start: (max(least, rules.rate.real_time_share * price / 1000), {"Real-time": f"{dollars(price, 6)}/MWh"})
        for start, price in by_start.items()
    }
