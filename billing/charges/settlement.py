"""One contract's billing period, settled: monthly charges, each event in turn, the whole bill, then manual lines."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from billing.charges.agreed import agreed_credit, baseline_credit, quoted_buy_through
from billing.charges.backup import backup_power
from billing.charges.basis import Basis, Obligation, Part
from billing.charges.bill_protection import bill_protection
from billing.charges.buy_through import buy_through
from billing.charges.compliance import compliance, failure_limit
from billing.charges.curtailable_load import curtailable_load_credit
from billing.charges.curtailment import curtailment_credit, noncompliance_charge
from billing.charges.demand_credit import demand_credit
from billing.charges.device_credit import device_credit, minimum_charge
from billing.charges.discount_refund import discount_refund
from billing.charges.firm_load_penalty import firm_load_penalty
from billing.charges.fixed import fixed_charge
from billing.charges.holds import Remark, runs_text
from billing.charges.hourly_pricing import hourly_pricing
from billing.charges.manual import manual_line
from billing.charges.minimum_bill import minimum_bill
from billing.charges.reduction import measure_reduction
from billing.charges.replacement import replacement_electricity
from billing.charges.standby import standby_demand
from billing.charges.supplemental import supplemental_credit
from billing.charges.time_of_use import time_of_use
from billing.charges.worksheet import PENALTIES, Line, Worksheet
from dr_programs.calendars.periods import HALF_HOUR
from dr_programs.figures import dollars
from dr_programs.tariffs.charges import Compliance, CurtailmentCredit, LevelCharge, MinimumBill, MinimumCharge

_FOR_EACH_PART: dict[str, Callable[[Any, Part, Worksheet], None]] = {
    "fixed_charge": fixed_charge,
    "demand_credit": demand_credit,
    "curtailable_load_credit": curtailable_load_credit,
    "time_of_use": time_of_use,
    "agreed_credit": agreed_credit,
    "hourly_pricing": hourly_pricing,
}
_FOR_EACH_EVENT: dict[str, Callable[[Any, Obligation, Worksheet], None]] = {
    "replacement_electricity": replacement_electricity,
    "discount_refund": discount_refund,
    "supplemental_credit": supplemental_credit,
    "firm_load_penalty": firm_load_penalty,
    "buy_through": buy_through,
    "compliance": compliance,
    "quoted_buy_through": quoted_buy_through,
    "baseline_credit": baseline_credit,
    "curtailment_credit": curtailment_credit,
    "noncompliance_charge": noncompliance_charge,
}
_ON_THE_WHOLE_BILL: dict[str, Callable[[Any, Part, Worksheet], None]] = {
    "minimum_bill": minimum_bill,
    "bill_protection": bill_protection,
    "device_credit": device_credit,
    "minimum_charge": minimum_charge,
    "backup_power": backup_power,
    "standby_demand": standby_demand,
    "failure_limit": failure_limit,
}

_BEYOND_BELIEF = 10**11


def settle(basis: Basis) -> Worksheet:
    """If the result has holds, its lines and carry mean nothing."""
    sheet = Worksheet(basis)
    for part in basis.parts:
        _charge_part(_FOR_EACH_PART, part, sheet)
    is_credit_estimated, estimated_events = bool(basis.load.estimates), set()
    for obligation in basis.obligations:
        if obligation.event.start in basis.period:
            estimates_before = len(basis.load.estimates)
            _charge_event(obligation, sheet)
            measure_reduction(obligation, sheet)
            if len(basis.load.estimates) > estimates_before:
                estimated_events.add(obligation.event_id)
    _charge_part(_ON_THE_WHOLE_BILL, basis.parts[-1], sheet)
    sheet.has_estimated_penalty = bool(basis.load.estimates) and any(
        _rests_on_estimate(line, sheet, estimated_events, is_credit_estimated) for line in sheet.lines
    )
    sheet.carry.credit = -sheet.billed(*sheet.credit_codes)
    for item in basis.manual_items:
        manual_line(item, sheet)

    if basis.load.estimates:
        half_hours = {basis.load.grid.moment(slot) for slots in basis.load.estimates for slot in slots}
        when = runs_text(half_hours, HALF_HOUR, basis.calendar)
        sheet.find("estimated_readings", f"It rests on estimated readings for {when}.")
    for line in sheet.lines:
        if _is_beyond_belief(line.exact) or _is_beyond_belief(line.quantity or 0):
            message = f"{line.title} comes to {dollars(line.exact)}. Check the readings' unit and the multipliers."
            sheet.holds.append(Remark("implausible_amount", message))
    return sheet


def _rests_on_estimate(line: Line, sheet: Worksheet, estimated_events: set[int], is_credit_estimated: bool) -> bool:
    """Whether the line is a penalty, and estimated readings decided that it is owed or how large it is."""
    failed = {pk for pk in estimated_events if sheet.outcomes[pk].failed}
    if line.code not in PENALTIES:
        # An emergency that offers no buy-through charges its price all the same, as the cost of failing.
        return line.code == "buy_through_charge" and line.event_id in failed
    if line.event_id is None:
        return bool(failed)
    return line.event_id in estimated_events or (line.code == "credit_forfeit" and is_credit_estimated)


def _is_beyond_belief(figure: Fraction | int) -> bool:
    return abs(figure.numerator) >= _BEYOND_BELIEF * figure.denominator


def _charge_part(mechanisms: dict[str, Callable[[Any, Part, Worksheet], None]], part: Part, sheet: Worksheet) -> None:
    # A floor on the bill must see every credit, wherever the tariff file lists it.
    for charge in sorted(part.tariff.charges, key=lambda charge: isinstance(charge, MinimumBill | MinimumCharge)):
        if charge.mechanism in mechanisms:
            with sheet.noting_holds():
                mechanisms[charge.mechanism](charge, part, sheet)


def _charge_event(obligation: Obligation, sheet: Worksheet) -> None:
    _note_how_told(obligation, sheet)
    charges = obligation.rules.charges
    step = min((charge.step for charge in charges if isinstance(charge, LevelCharge)), default=HALF_HOUR)
    if obligation.is_declined:
        sheet.remark(obligation, "It did not accept." if obligation.rules.is_offer else "It opted out.")
        charges = tuple(charge for charge in charges if isinstance(charge, Compliance))
    if obligation.excuse:
        sheet.find("excused", f"{sheet.basis.name(obligation)}: excused from its penalties. {obligation.excuse}")
        charges = tuple(charge for charge in charges if not charge.is_penalty)
    elif obligation.rules.is_emergency and charges and not obligation.judged_by(step):
        interval = "half hour" if step == HALF_HOUR else "quarter hour"
        summary = f"The obligation held no whole {interval}, so the customer was not judged."
        sheet.find("not_judged", f"{sheet.basis.name(obligation)}: {summary}")
        sheet.judge(obligation, summary)
        charges = tuple(charge for charge in charges if isinstance(charge, CurtailmentCredit))
    for charge in charges:
        with sheet.noting_holds():
            _FOR_EACH_EVENT[charge.mechanism](charge, obligation, sheet)


def _note_how_told(obligation: Obligation, sheet: Worksheet) -> None:
    if obligation.told_at is None:
        sheet.find("not_told", f"{sheet.basis.name(obligation)}: no notice is known to have left for this customer.")
    elif obligation.was_told_late:
        when = sheet.basis.calendar.time_text(obligation.told_at)
        sheet.find("late_notice", f"{sheet.basis.name(obligation)}: the first notice left late, at {when}.")
