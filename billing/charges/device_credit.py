"""Credits for devices under control, by the calendar month, and the minimum charge that limits them."""

from datetime import date
from fractions import Fraction

from billing.charges.basis import Basis, Part
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.months import add_months, months_between
from dr_programs.calendars.periods import DAY
from dr_programs.figures import count, dollars
from dr_programs.tariffs.charges import DeviceCredit, MinimumCharge
from dr_programs.tariffs.devices import Installation


def device_credit(rules: DeviceCredit, part: Part, sheet: Worksheet) -> None:
    basis, figures = sheet.basis, rules.by_schedule.get(part.terms.schedule, rules.dollars)
    total, units, sums, workings = Fraction(0), 0, [], []
    for month in _months_due(rules, basis):
        period = basis.calendar.span(month, add_months(month, 1) - DAY)
        basis.load.rest_on(period)
        if not (serials := _controlled(rules, month, basis)):
            continue
        overrides = sum(o.is_declined and not o.excuse and o.event.start in period for o in basis.obligations)
        each = figures[min(overrides, len(figures) - 1)]
        total, units = total + each * len(serials), units + len(serials)
        why = f" with {count(overrides, 'override')}" if len(figures) > 1 else ""
        sums.append(f"{count(len(serials), rules.device.noun)} × {dollars(each)} for {month:%B %Y}{why}")
        workings += [{"Month": f"{month:%Y-%m}", "Device": serial, "Credit": dollars(each)} for serial in serials]
    if sums:
        code, title = f"{rules.device}_credit", f"{rules.device.noun.capitalize()} credit"
        sheet.add(Line(code, title, -total, "; ".join(sums), rules.clause, Fraction(units), "month", None, workings))
        sheet.credit_codes.add(code)


def _months_due(rules: DeviceCredit, basis: Basis) -> list[date]:
    """A contract's first statement also pays what fell due before it, and its last what would fall due after."""
    is_first = basis.calendar.day_of(basis.period.start) == basis.contract_days.first
    is_last = basis.calendar.last_day(basis.period) == basis.contract_days.last
    return [
        month
        for month in months_between(add_months(basis.month, -rules.months_back), basis.month)
        if month.month in rules.months
        and ((due := _due_in(rules, month, basis)) == basis.month or (is_first if due < basis.month else is_last))
    ]


def _due_in(rules: DeviceCredit, month: date, basis: Basis) -> date:
    """Overrides are counted once the calendar month is over, which under a reading cycle can be a statement later."""
    due, over_at = rules.due_in(month), basis.calendar.day(add_months(month, 1)).start
    closed_at = {basis.month: basis.period.end, add_months(basis.month, -1): basis.period.start}.get(due, over_at)
    return add_months(due, 1) if rules.counts_overrides and closed_at < over_at else due


def _controlled(rules: DeviceCredit, month: date, basis: Basis) -> list[str]:
    """Those of the day with the most, or with the fewest for whole months: a replaced device is still one unit."""
    end, contract = add_months(month, 1) - DAY, basis.contract_days
    first, last = max(month, contract.first), min(end, contract.last)
    if first > last or (rules.whole_months_only and (first, last) != (month, end)):
        return []
    devices = [device for device in basis.devices if device.kind == rules.device]
    changes = {device.first for device in devices if first < device.first <= last}
    changes |= {device.last + DAY for device in devices if first <= device.last < last}
    each_day = [_in_place(devices, day) for day in sorted({first, *changes})]
    return min(each_day, key=len) if rules.whole_months_only else max(each_day, key=len)


def _in_place(devices: list[Installation], day: date) -> list[str]:
    """One that is installed on the day when another is removed takes its place."""
    present = [device for device in devices if device.first <= day <= device.last]
    leaving = [device for device in present if device.first < day == device.last]
    replaced = leaving[: sum(device.first == day for device in present)]
    return [device.serial for device in present if device not in replaced]


def minimum_charge(rules: MinimumCharge, part: Part, sheet: Worksheet) -> None:
    credits, other, minimum = (
        -sheet.billed(*sheet.credit_codes),
        sheet.basis.other_charges,
        sheet.basis.figures.get("minimum_charge"),
    )
    if not credits:
        return
    if other is None or minimum is None:
        message = "The minimum charge was not checked: enter it, with the month's other charges."
        sheet.find("minimum_bill_unchecked", message)
    elif (shortfall := min(credits, minimum - other - Fraction(sheet.total))) > 0:
        formula = (
            f"The minimum charge of {dollars(minimum)} − ({dollars(other)} of other charges + {dollars(sheet.total)} "
            f"of lines above), at most the credits of {dollars(credits)}"
        )
        sheet.add(Line("minimum_bill_adjustment", "Minimum charge adjustment", shortfall, formula, rules.clause))
        sheet.credit_codes.add("minimum_bill_adjustment")
