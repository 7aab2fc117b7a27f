"""A first year on time-of-use prices costs no more than the customer's former schedule would have."""

from fractions import Fraction

from billing.charges.basis import Part
from billing.charges.holds import Held, Remark
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.figures import dollars, listed
from dr_programs.tariffs.charges import BillProtection


def bill_protection(rules: BillProtection, part: Part, sheet: Worksheet) -> None:
    """Falls due in the period that holds the anniversary, or in the last one if the contract ends on its eve."""
    basis, days = sheet.basis, sheet.basis.contract_days
    anniversary = add_months(days.first, rules.months)
    leaves_on_its_eve = days.last == anniversary - DAY
    if basis.calendar.day(days.last if leaves_on_its_eve else anniversary).start not in basis.period:
        return
    carries = sheet.preceding(rules.look_back) | ({basis.month: sheet.carry} if leaves_on_its_eve else {})
    billed = {month: carry.energy_charges for month, carry in carries.items() if carry.energy_charges is not None}
    if lacking := [f"{month:%Y-%m}" for month in billed if month not in basis.otherwise_applicable]:
        message = f"Bill protection needs the otherwise applicable energy charges of {listed(lacking, at_most=13)}."
        raise Held(Remark("missing_billing_figures", message))

    paid, otherwise = sum(billed.values(), Fraction(0)), sum(basis.otherwise_applicable[month] for month in billed)
    workings = [
        {
            "Month": f"{month:%Y-%m}",
            "Energy billed": dollars(charges),
            "Otherwise": dollars(basis.otherwise_applicable[month]),
        }
        for month, charges in billed.items()
    ]
    formula = (
        f"{dollars(paid)} billed for the first year's energy − {dollars(otherwise)} otherwise applicable, if positive"
    )
    if billed:
        amount = min(Fraction(0), otherwise - paid)
        sheet.add(
            Line(
                "bill_protection_credit", "First-year bill protection", amount, formula, rules.clause, workings=workings
            )
        )
