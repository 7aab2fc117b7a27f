"""How many kW the billing system adds to a generating customer's billing demand."""

from fractions import Fraction

from billing.charges.basis import Part
from billing.charges.holds import Held, Remark
from billing.charges.load import Load, Peak
from billing.charges.worksheet import Line, Row, Worksheet
from dr_programs.figures import kw, listed
from dr_programs.tariffs.charges import StandbyDemand

_Increase = tuple[Fraction, str, list[Row]]


def standby_demand(rules: StandbyDemand, part: Part, sheet: Worksheet) -> None:
    terms = part.terms
    if sheet.carry.billing_demand_kw is None:
        sheet.carry.billing_demand_kw = sheet.basis.billing_demand_kw
    increase: _Increase
    if terms.waste_heat:
        increase = Fraction(0), "Waste-heat cogeneration is exempt", []
    elif terms.standby_option == "a":
        increase = _with_generation(sheet)
    elif terms.standby_option == "b":
        increase = _ratchet(rules, sheet)
    else:
        increase = terms.kw("generator_kw"), "The generator's capacity, as no option is chosen", []
    added, how, workings = increase
    if rules.increase_feeds_ratchet and sheet.carry.billing_demand_kw is not None:
        sheet.carry.billing_demand_kw += added
    formula, title = f"{how}. For transmission and distribution charges only", "Billing-demand increase"
    sheet.add(Line("billing_demand_increase", title, Fraction(0), formula, rules.clause, added, "kW", None, workings))


def _peak(load: Load, sheet: Worksheet) -> Peak:
    return load.peaks(load.grid.within([sheet.basis.period]))[0]


def _with_generation(sheet: Worksheet) -> _Increase:
    basis = sheet.basis
    if not basis.load.generators:
        raise Held(Remark("missing_readings", "Option A needs the generator's meter. Add it to the contract as one."))
    total, main = _peak(basis.load.with_generation(), sheet), _peak(basis.load, sheet)
    if sheet.carry.billing_demand_kw is None:
        sheet.carry.billing_demand_kw = main.kw
    how = (
        f"Option A: the peak of main plus generator meters, {kw(total.kw)} at {basis.calendar.time_text(total.at)}, "
        f"less measured demand of {kw(main.kw)} at {basis.calendar.time_text(main.at)}"
    )
    return max(Fraction(0), total.kw - main.kw), how, []


def _ratchet(rules: StandbyDemand, sheet: Worksheet) -> _Increase:
    supplied = sheet.basis.billing_demand_kw
    if (own := sheet.carry.billing_demand_kw) is None:
        own = sheet.carry.billing_demand_kw = _peak(sheet.basis.load, sheet).kw
    earlier = {month: carry.billing_demand_kw for month, carry in sheet.preceding(rules.ratchet_months).items()}
    if lacking := [f"{month:%Y-%m}" for month, demand in earlier.items() if demand is None]:
        raise Held(
            Remark("missing_billing_figures", f"Option B needs the billing demand of {listed(lacking, at_most=12)}.")
        )
    highest = max(filter(None, earlier.values()), default=Fraction(0))
    how = (
        f"Option B: the highest billing demand of the previous {rules.ratchet_months} months, {kw(highest)}, less this "
        f"month's {kw(own)} ({'measured' if supplied is None else 'from the billing system'}), if positive"
    )
    workings = [{"Month": f"{month:%Y-%m}", "Billing demand": kw(demand or 0)} for month, demand in earlier.items()]
    return max(Fraction(0), highest - own), how, workings
