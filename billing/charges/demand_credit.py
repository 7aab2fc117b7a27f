"""The monthly credit on interruptible demand, and the billing demand that it rests on."""

from fractions import Fraction

import numpy as np

from billing.charges.basis import Part
from billing.charges.load import Slots
from billing.charges.worksheet import Line, Row, Worksheet
from dr_programs.calendars.windows import openings
from dr_programs.figures import kw, percent, rate
from dr_programs.tariffs.charges import BillingDemand, DemandCredit


def demand_credit(rules: DemandCredit, part: Part, sheet: Worksheet) -> None:
    terms = part.terms
    slots = _measured(rules.billing_demand, part, sheet)
    demand, workings = _billing_demand(rules.billing_demand, slots, part, sheet)
    measured = sheet.basis.load.grid.runs(slots) if sheet.basis.billing_demand_kw is None else ""
    firm, interruptible = terms.kw("firm_kw"), terms.kw("interruptible_kw")
    credited = min(interruptible, max(Fraction(0), demand - firm))
    per_kw, rate_text = _rate(rules, part)
    formula = (
        f"−{rate_text}/kW × {kw(credited)}{part.share_text}, being billing demand of {kw(demand)} less firm load of "
        f"{kw(firm)}, between 0 and {kw(interruptible)}"
    )
    amount = -per_kw * credited * part.share
    sheet.add(
        Line(
            "demand_credit", "Demand credit", amount, formula, rules.clause, credited, "kW", -per_kw, workings, measured
        )
    )
    sheet.credit_codes.add("demand_credit")

    # Proration applies to dollars, not to kW: where terms change, the month's kW is their average over its days.
    sheet.carry.credited_kw += credited * Fraction(part.days, sum(other.days for other in sheet.basis.parts))
    sheet.carry.billing_demand_kw = max(demand, sheet.carry.billing_demand_kw or Fraction(0))


def _rate(rules: DemandCredit, part: Part) -> tuple[Fraction, str]:
    if rules.dollars_per_kw is not None:
        flat = part.terms.at_voltage(rules.dollars_per_kw)
        return flat, rate(flat)
    firm = rules.firm_rate(part.terms)
    assert firm is not None, "eligibility requires a firm demand charge"
    assert rules.interruptible_charge is not None, "the schema requires one form of the rate"
    interruptible = part.terms.at_voltage(rules.interruptible_charge)
    return firm - interruptible, f"({rate(firm)} − {rate(interruptible)})"


def _billing_demand(rules: BillingDemand, slots: Slots, part: Part, sheet: Worksheet) -> tuple[Fraction, list[Row]]:
    basis, terms = sheet.basis, part.terms
    if basis.billing_demand_kw is not None:
        return _greatest({"The billing system's figure": basis.billing_demand_kw})
    if rules.is_estimate:
        sheet.find(
            "billing_demand_estimated",
            "Billing demand was worked out from the readings. The billing system's figure, once entered, replaces it.",
        )

    candidates = {}
    with sheet.noting_holds():
        if peaks := basis.load.peaks(slots, each_meter=rules.add_meter_peaks):
            when = "; ".join(f"{peak.meter} {basis.calendar.time_text(peak.at)}".strip() for peak in peaks)
            label = "Sum of each meter's highest half hour" if len(peaks) > 1 else "Highest half hour"
            candidates[f"{label} ({when})"] = sum((peak.kw for peak in peaks), Fraction(0))
    capacity = terms.kw("firm_kw") + terms.kw("interruptible_kw")
    candidates[f"{percent(rules.contract_share)} of the contract's {kw(capacity)}"] = rules.contract_share * capacity
    past = sheet.preceding(rules.ratchet_months).items()
    if demands := [(carry.billing_demand_kw, month) for month, carry in past if carry.billing_demand_kw is not None]:
        highest, month = max(demands)
        candidates[f"{percent(rules.ratchet_share)} of {kw(highest)} billed in {month:%Y-%m}"] = (
            rules.ratchet_share * highest
        )
    minimum = terms.minimum_billing_demand_kw
    candidates["The minimum"] = rules.minimum_kw if minimum is None else Fraction(minimum)
    return _greatest(candidates)


def _measured(rules: BillingDemand, part: Part, sheet: Worksheet) -> Slots:
    """The half hours that can set the month's highest."""
    basis, grid = sheet.basis, sheet.basis.load.grid
    on_peak_only = rules.time_of_day if part.terms.time_of_day else None
    slots = grid.within(openings([on_peak_only], basis.period, part.calendar) if on_peak_only else [basis.period])
    if rules.leave_out_replacement:
        bought = [
            start
            for obligation in basis.obligations
            for start in basis.clear_of_emergencies(obligation.judged)
            if obligation.bought_kw(start)
        ]
        slots = np.setdiff1d(slots, grid.slots(bought))
    return slots


def _greatest(candidates: dict[str, Fraction]) -> tuple[Fraction, list[Row]]:
    winner = max(candidates, key=candidates.__getitem__)
    rows = [
        {"Billing demand is the greatest of": name, "Demand": kw(value), "Used": "yes" if name == winner else ""}
        for name, value in candidates.items()
    ]
    return candidates[winner], rows
