"""An economic event: load above firm pays the day-ahead price, less the generation charge that it pays anyway."""

from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.energy import Interval, energy_line
from billing.charges.market_energy import gross_up, hours_above_firm
from billing.charges.worksheet import Worksheet
from dr_programs.figures import dollars, kw, kwh
from dr_programs.tariffs.charges import BuyThrough


def buy_through(rules: BuyThrough, obligation: Obligation, sheet: Worksheet) -> None:
    basis, terms, firm = sheet.basis, obligation.terms, obligation.terms.kw("firm_kw")
    emergencies = [other for other in basis.obligations if other.rules.is_emergency and rules.leave_out_emergencies]
    spared = {start for emergency in emergencies for start in emergency.judged}
    hours = hours_above_firm(basis.load.kw([s for s in obligation.judged if s not in spared]), firm, basis.calendar)
    factor, factor_text = gross_up(rules, terms)

    intervals = []
    for hour, price in sheet.prices("day_ahead", list(hours)).items():
        is_summer = basis.calendar.day_of(hour).month in rules.summer_months
        cents = rules.summer_cents_per_kwh if is_summer else rules.winter_cents_per_kwh
        generation = sum(map(terms.at_voltage, cents.values()), Fraction(0)) * 10
        cells = {"Day-ahead": f"{dollars(price, 6)}/MWh", "Generation": f"{dollars(generation, 6)}/MWh"}
        premium = max(Fraction(0), price - generation) / 1000
        intervals.append(Interval(hours[hour].cells | cells, hours[hour].kwh, premium * factor))
    if intervals:
        how = f"above firm load × each hour's day-ahead price less the generation charge, if positive, × {factor_text}"
        sheet.add(energy_line("ebt_charge", "Economic buy-through charge", how, rules.clause, intervals), obligation)
    bought = sum((interval.kwh for interval in intervals), Fraction(0))
    sheet.judge(obligation, f"Bought {kwh(bought)} above firm load of {kw(firm)}.")
