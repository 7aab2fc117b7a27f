"""A fixed monthly charge."""

from fractions import Fraction

from billing.charges.basis import Part
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars
from dr_programs.tariffs.charges import FixedCharge


def fixed_charge(rules: FixedCharge, part: Part, sheet: Worksheet) -> None:
    formula = f"{dollars(rules.dollars)} a month{part.share_text}"
    amount = rules.dollars * part.share
    sheet.add(Line(rules.code, rules.title, amount, formula, rules.clause, Fraction(1), "month", rules.dollars))
