"""Failing an emergency: past months' discounts are refunded on the kW that was not interrupted."""

from fractions import Fraction

from billing.charges.basis import Obligation
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.periods import DAY
from dr_programs.figures import dollars, kw, rate
from dr_programs.tariffs.charges import DiscountRefund


def discount_refund(rules: DiscountRefund, obligation: Obligation, sheet: Worksheet) -> None:
    basis, firm = sheet.basis, obligation.terms.kw("firm_kw")
    demand = basis.load.kw(obligation.judged)
    highest = max(demand, key=demand.__getitem__)
    summary = (
        f"Highest half hour {kw(demand[highest])} at {basis.calendar.clock(highest)}, against firm load of {kw(firm)}."
    )
    uninterrupted = demand[highest] - firm
    sheet.judge(obligation, summary, failed=uninterrupted > 0)
    if uninterrupted <= 0:
        return

    sheet.find("failed_to_interrupt", f"{basis.name(obligation)}: {summary}")
    sheet.add(_refund(rules, uninterrupted, demand[highest], sheet), obligation)
    since = obligation.event.start - rules.repeat_failure_days * DAY
    if earlier := [
        start for carry in sheet.carries for start in carry.failures if since <= start < obligation.event.start
    ]:
        when = basis.calendar.time_text(max(earlier))
        sheet.find("may_discontinue", f"The customer also failed the event of {when}; the utility may end the service.")


def _refund(rules: DiscountRefund, uninterrupted: Fraction, highest: Fraction, sheet: Worksheet) -> Line:
    total, workings = Fraction(0), []
    for month, past in sheet.preceding(rules.months).items():
        if not past.credited_kw:
            continue
        already = sum(carry.refunded_kw.get(month, 0) for carry in sheet.carries) if rules.each_kw_once else 0
        refunded = max(Fraction(0), min(uninterrupted, past.credited_kw) - already)
        per_kw = past.credit / past.credited_kw
        total += refunded * per_kw
        sheet.carry.refunded_kw[month] = sheet.carry.refunded_kw.get(month, Fraction(0)) + refunded
        workings.append(
            {
                "Month": f"{month:%Y-%m}",
                "Credit": dollars(past.credit),
                "Credited": kw(past.credited_kw),
                "Per kW": rate(per_kw),
                "Refunded before": kw(already),
                "Refunded now": kw(refunded),
                "Amount": dollars(refunded * per_kw, 4),
            }
        )
    formula = (
        f"The credit per kW of each of the preceding {rules.months} months, on up to {kw(uninterrupted)}, being the "
        f"highest half hour of {kw(highest)} less firm load of {kw(highest - uninterrupted)}"
    )
    return Line(
        "discount_refund", "Refund of discounts", total, formula, rules.clause, uninterrupted, "kW", None, workings
    )
