"""A service agreement's own money: credits on the agreed kW and on energy saved, and buy-through at a quote."""

from fractions import Fraction

from billing.charges.basis import Obligation, Part
from billing.charges.energy import Interval, energy_line
from billing.charges.level import baseline_at, judged_load, level_at
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars, hours, kw, kwh, percent, rate
from dr_programs.tariffs.charges import AgreedCredit, BaselineCredit, QuotedBuyThrough


def agreed_credit(rules: AgreedCredit, part: Part, sheet: Worksheet) -> None:
    if sheet.basis.month.month not in rules.months:
        return
    terms = part.terms
    agreed, per_kw = (
        Fraction(terms.guaranteed_drop_kw or terms.interruptible_kw or 0),
        Fraction(terms.credit_per_kw or 0),
    )
    formula = f"{kw(agreed)} of agreed reduction × {rate(per_kw)}/kW{part.share_text}"
    amount = -agreed * per_kw * part.share
    sheet.add(Line("capacity_credit", "Capacity credit", amount, formula, rules.clause, agreed, "kW", -per_kw))
    sheet.credit_codes.add("capacity_credit")


def baseline_credit(rules: BaselineCredit, obligation: Obligation, sheet: Worksheet) -> None:
    if not (per_kwh := Fraction(obligation.terms.credit_per_kwh or 0)):
        return
    intervals = [
        Interval(
            {"From": sheet.basis.calendar.time_text(start), "Baseline": kw(baseline), "Load": kw(load)},
            (baseline - load) * hours(rules.step),
            -per_kwh,
        )
        for start, load in judged_load(rules.step, obligation, sheet).items()
        if load < (baseline := baseline_at(start, obligation, sheet))
    ]
    if intervals:
        how = f"below the baseline × {rate(per_kwh)}/kWh"
        sheet.add(energy_line("energy_credit", "Energy credit", how, rules.clause, intervals), obligation)


def quoted_buy_through(rules: QuotedBuyThrough, obligation: Obligation, sheet: Worksheet) -> None:
    basis = sheet.basis
    above = [
        (start, level, load)
        for start, load in judged_load(rules.step, obligation, sheet).items()
        if load > (level := level_at(start, obligation, sheet))
    ]
    energy = sum(load - level for _, level, load in above) * hours(rules.step)
    sheet.remark(obligation, f"Took {kwh(energy)} above its level.")
    if not above:
        return
    cost = sheet.quoted_price(obligation)
    quote = cost * (1 + rules.markup)
    intervals = [
        Interval(
            {"From": basis.calendar.time_text(start), "Level": kw(level), "Load": kw(load)},
            (load - level) * hours(rules.step),
            quote,
        )
        for start, level, load in above
    ]
    markup = f" ({rate(cost)} + {percent(rules.markup)})" if rules.markup else ""
    how = f"above the level × the quote of {rate(quote)}/kWh{markup}"
    sheet.add(energy_line("buy_through_charge", "Buy-through charge", how, rules.clause, intervals), obligation)
    if rules.passes_on_market_penalty and obligation.pjm_penalty is None:
        sheet.find(
            "pjm_penalty_unknown", f"{basis.name(obligation)}: enter PJM's penalty on the event's page, even if $0."
        )
    elif rules.passes_on_market_penalty and (penalty := obligation.pjm_penalty):
        formula = f"The {dollars(penalty)} that PJM charged the utility for this customer's excess"
        sheet.add(Line("pjm_penalty", "PJM's penalty", penalty, formula, rules.clause), obligation)
