"""Monthly credits on the load that could have been curtailed at the system's peak hours."""

from fractions import Fraction

from billing.charges.basis import Part
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.windows import openings
from dr_programs.figures import kw, rate
from dr_programs.tariffs.charges import CurtailableLoadCredit


def curtailable_load_credit(rules: CurtailableLoadCredit, part: Part, sheet: Worksheet) -> None:
    basis, terms = sheet.basis, part.terms
    slots = basis.load.grid.within(openings([rules.peak_window], basis.period, part.calendar))
    peaks, measured = basis.load.peaks(slots), basis.load.grid.runs(slots)
    firm, most = terms.kw("firm_kw"), terms.kw("max_curtailable_kw")
    # A contract that covers only a weekend has no peak hours, and so no curtailable load.
    peak = peaks[0].kw if peaks else Fraction(0)
    curtailable = min(most, max(Fraction(0), peak - firm))
    workings = [
        {
            "Peak hours": rules.peak_window.describe(),
            "Highest half hour": basis.calendar.time_text(p.at),
            "Load": kw(p.kw),
        }
        for p in peaks
    ]
    for credit in rules.credits:
        if credit.only_with and not getattr(terms, credit.only_with):
            continue
        formula = (
            f"−{rate(credit.dollars_per_kw)}/kW × {kw(curtailable)}{part.share_text}, being the peak of {kw(peak)} "
            f"less firm load of {kw(firm)}, between 0 and {kw(most)}"
        )
        per_kw = -credit.dollars_per_kw
        amount = per_kw * curtailable * part.share
        sheet.add(
            Line(
                credit.code, credit.title, amount, formula, rules.clause, curtailable, "kW", per_kw, workings, measured
            )
        )
        sheet.credit_codes.add(credit.code)
