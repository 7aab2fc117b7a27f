"""A credit may not take the whole bill below a price per kWh."""

from fractions import Fraction

from billing.charges.basis import Part
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars, kwh, rate
from dr_programs.tariffs.charges import MinimumBill


def minimum_bill(rules: MinimumBill, part: Part, sheet: Worksheet) -> None:
    basis = sheet.basis
    if basis.other_charges is None:
        sheet.find("minimum_bill_unchecked", "The minimum bill was not checked: enter the month's other charges.")
        return
    if sheet.has("credit_forfeit"):
        return
    energy, per_kwh = basis.load.kwh(basis.load.grid.within([basis.period])), rules.cents_per_kwh / 100
    credit, lines = -sheet.billed(rules.limits_credit), Fraction(sheet.total)
    if (shortfall := min(credit, per_kwh * energy - basis.other_charges - lines)) > 0:
        formula = (
            f"{rate(per_kwh)} × {kwh(energy)} − ({dollars(basis.other_charges)} of other charges + {dollars(lines)} "
            f"of lines above), at most the credit of {dollars(credit)}"
        )
        sheet.add(Line("minimum_bill_adjustment", "Minimum bill adjustment", shortfall, formula, rules.clause))
        sheet.credit_codes.add("minimum_bill_adjustment")
