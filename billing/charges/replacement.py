"""A discretionary event: load above firm is bought in advance, or penalised."""

from datetime import datetime
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.energy import Interval, energy_line
from billing.charges.holds import Held, Remark, runs_text
from billing.charges.worksheet import Worksheet
from dr_programs.calendars.periods import HOUR, floor
from dr_programs.figures import kw, kwh, number, rate
from dr_programs.tariffs.charges import ReplacementElectricity

_NONE = Fraction(0)


def replacement_electricity(rules: ReplacementElectricity, obligation: Obligation, sheet: Worksheet) -> None:
    basis, firm = sheet.basis, obligation.terms.kw("firm_kw")
    judged = basis.clear_of_emergencies(obligation.judged)
    # An excused customer still pays for what it bought.
    demand = basis.load.kw([start for start in judged if obligation.bought_kw(start)] if obligation.excuse else judged)
    excess = {start: max(_NONE, load - firm) for start, load in demand.items()}
    bought = {start: obligation.bought_kw(start) for start in demand}
    over = {start: excess[start] - bought[start] for start in demand if excess[start] > bought[start]}
    over = {} if obligation.excuse else over
    if unpriced := {floor(start, HOUR) for start in over} - set(obligation.replacement_prices):
        when = runs_text(unpriced, HOUR, basis.calendar)
        raise Held(
            Remark(
                "missing_prices",
                f"The penalty for {when} needs a replacement price. Enter it on the event.",
                obligation.event_id,
            )
        )

    def price(start: datetime) -> Fraction:
        return obligation.replacement_prices[floor(start, HOUR)]

    def interval(start: datetime, load: Fraction, per_kwh: Fraction) -> Interval:
        cells = {"Load": kw(demand[start]), "Firm": kw(firm), "Bought": kw(bought[start])}
        return Interval({"Half hour": basis.calendar.time_text(start), **cells}, load / 2, per_kwh)

    at_cost = {start: load for start, load in over.items() if bought[start] and rules.above_nomination == "cost"}
    uninterrupted = {start: load for start, load in over.items() if start not in at_cost}
    unused = {start: bought[start] - excess[start] for start in demand if bought[start] > excess[start]}
    unused_rate = rules.unused_cents_per_kwh / 100

    if supplied := [interval(s, load + at_cost.get(s, 0), price(s)) for s, load in bought.items() if load]:
        how = "bought, at each hour's offered price"
        sheet.add(energy_line("replacement_energy", "Replacement electricity", how, rules.clause, supplied), obligation)
    if unused and obligation.caused_instability:
        sheet.find("unused_credit_waived", f"{basis.name(obligation)}: unused energy made the system unstable.")
    elif unused:
        rows = [interval(start, load, -unused_rate) for start, load in unused.items()]
        how = f"bought and not used, credited at {rate(unused_rate)}/kWh"
        sheet.add(energy_line("unused_replacement_credit", "Unused replacement", how, rules.clause, rows), obligation)
    if uninterrupted:
        rows = [interval(start, load, rules.penalty_multiple * price(start)) for start, load in uninterrupted.items()]
        how = f"above firm load and not bought, at {number(rules.penalty_multiple)} × each hour's offered price"
        sheet.add(energy_line("failure_penalty", "Failure to interrupt", how, rules.penalty_clause, rows), obligation)
        summary = f"{kwh(sum(uninterrupted.values(), _NONE) / 2)} was neither interrupted nor bought."
        sheet.find("failed_to_interrupt", f"{basis.name(obligation)}: {summary}")
        sheet.judge(obligation, summary, failed=True)
    elif obligation.excuse:
        return
    elif demand:
        allowed = " plus what was bought" if any(bought.values()) else ""
        sheet.judge(
            obligation, f"Highest half hour {kw(max(demand.values()))}, against firm load of {kw(firm)}{allowed}."
        )
    else:
        sheet.judge(obligation, "An emergency touched every half hour.")
