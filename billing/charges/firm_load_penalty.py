"""Passing firm load in an emergency: the excess energy, this month's credit and, past a margin, a year's credits."""

from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.energy import Interval, energy_line
from billing.charges.market_energy import gross_up, hours_above_firm
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars, kw, listed, number, percent
from dr_programs.tariffs.charges import FirmLoadPenalty


def firm_load_penalty(rules: FirmLoadPenalty, obligation: Obligation, sheet: Worksheet) -> None:
    basis, firm = sheet.basis, obligation.terms.kw("firm_kw")
    measured = basis.load.kva(obligation.judged)
    in_use = basis.load.in_use(basis.load.grid.slots(obligation.judged))
    if unmetered := dict.fromkeys(meter.number for meter in in_use if meter.reactive is None):
        sheet.find(
            "kva_unavailable", f"Meter {listed(unmetered)} has no reactive channel, so it was judged on kW alone."
        )
    worst = max(measured, key=measured.__getitem__)
    summary = (
        f"Highest half hour {number(measured[worst])} kW or kVA at {basis.calendar.clock(worst)}, "
        f"against firm load of {kw(firm)}."
    )
    sheet.judge(obligation, summary, failed=measured[worst] > firm)
    if measured[worst] <= firm:
        return

    sheet.find("exceeded_firm_load", f"{basis.name(obligation)}: {summary}")
    with sheet.noting_holds():
        _charge_excess_energy(rules, obligation, measured, sheet)
    penalties = [] if sheet.has("credit_forfeit") else [_forfeit(rules, summary, sheet)]
    if measured[worst] > rules.clawback_above * firm:
        passed = f"load passed {percent(rules.clawback_above)} of firm load ({kw(rules.clawback_above * firm)})"
        sheet.find("may_remove", f"{basis.name(obligation)}: {passed}; the utility may remove the customer.")
        penalties.append(_clawback(rules, passed, sheet))
    caused = Fraction(sum(line.amount for line in penalties))
    if rules.at_least_market_penalty and obligation.pjm_penalty and obligation.pjm_penalty > caused:
        formula = f"PJM's penalty of {dollars(obligation.pjm_penalty)} − {dollars(caused)} forfeited and clawed back"
        amount = obligation.pjm_penalty - caused
        penalties.append(Line("pjm_penalty_topup", "Top-up to PJM's penalty", amount, formula, rules.penalty_clause))
    for line in penalties:
        sheet.add(line, obligation)


def _charge_excess_energy(
    rules: FirmLoadPenalty, obligation: Obligation, measured: Mapping[datetime, Fraction], sheet: Worksheet
) -> None:
    hours = hours_above_firm(measured, obligation.terms.kw("firm_kw"), sheet.basis.calendar)
    factor, factor_text = gross_up(rules, obligation.terms)
    intervals = [
        Interval(
            {**hours[hour].cells, "Real-time": f"{dollars(price, 6)}/MWh"},
            hours[hour].kwh,
            (max(Fraction(0), price) if rules.negative_price_is_zero else price) / 1000 * rules.price_multiple * factor,
        )
        for hour, price in sheet.prices("real_time", list(hours)).items()
    ]
    if intervals:
        how = f"above firm load × each hour's real-time price × {number(rules.price_multiple)} × {factor_text}"
        sheet.add(energy_line("ece_charge", "Emergency curtailment charge", how, rules.clause, intervals), obligation)


def _forfeit(rules: FirmLoadPenalty, summary: str, sheet: Worksheet) -> Line:
    amount = -sheet.billed(*(sheet.credit_codes if rules.forfeits_all_credits else [rules.forfeits]))
    sheet.credit_codes.add("credit_forfeit")
    formula = f"This month's credit of {dollars(amount)}, reversed. {summary.removesuffix('.')}"
    return Line("credit_forfeit", "Credit forfeited", amount, formula, rules.penalty_clause)


def _clawback(rules: FirmLoadPenalty, why: str, sheet: Worksheet) -> Line:
    total, workings = Fraction(0), []
    for month, past in sheet.preceding(rules.clawback_months).items():
        already = sum(carry.clawed_back.get(month, 0) for carry in sheet.carries)
        amount = max(Fraction(0), past.credit - already)
        total += amount
        sheet.carry.clawed_back[month] = sheet.carry.clawed_back.get(month, Fraction(0)) + amount
        workings.append(
            {
                "Month": f"{month:%Y-%m}",
                "Credits received, net": dollars(past.credit),
                "Clawed back before": dollars(already),
                "Amount": dollars(amount),
            }
        )
    formula = f"The credits of the preceding {rules.clawback_months} months that were not already taken back, as {why}"
    return Line("credit_clawback", "Credits clawed back", total, formula, rules.penalty_clause, workings=workings)
