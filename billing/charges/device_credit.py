"""Credits for devices under control, by the calendar month, and the minimum charge that limits them."""

from datetime import date
from fractions import Fraction

from billing.charges.basis import Basis, Part
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.months import add_months, months_between
from dr_programs.calendars.periods import DAY
from dr_programs.figures import count, dollars
from dr_programs.tariffs.charges import DeviceCredit, MinimumCharge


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
        and ((due := rules.due_in(month)) == basis.month or (is_first if due < basis.month else is_last))
    ]


def _controlled(rules: DeviceCredit, month: date, basis: Basis) -> list[str]:
    last, contract = add_months(month, 1) - DAY, basis.contract_days
    spans = {
        device.serial: (max(month, contract.first, device.first), min(last, contract.last, device.last))
        for device in basis.devices
        if device.kind == rules.device
    }
    return [
        serial
        for serial, span in spans.items()
        if (span == (month, last) if rules.whole_months_only else span[0] <= span[1])
    ]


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
