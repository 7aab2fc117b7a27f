"""Interruptible backup power: a discount on its generation demand charges, or a surcharge for ignoring an order."""

from billing.charges.basis import Part
from billing.charges.holds import Held, Remark
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars, percent
from dr_programs.tariffs.charges import BackupPower


def backup_power(rules: BackupPower, part: Part, sheet: Worksheet) -> None:
    if not (days := sheet.supplied("backup_days", "days of backup power taken (0 if none)")):
        return
    if days > (covered := sum(each.days for each in sheet.basis.parts)):
        raise Held(
            Remark("missing_billing_figures", f"Backup power on {days} days does not fit in a period of {covered}.")
        )
    whole = sheet.supplied("generation_demand_charges", "generation demand charges for backup power")
    taken = whole * days / part.days_in_period
    of = f"of {dollars(whole)} in generation demand charges × {days}/{part.days_in_period} days taken"
    if sheet.carry.failures:
        formula = f"{percent(rules.surcharge)} {of}, and no discount, as an order was ignored"
        sheet.add(Line("backup_surcharge", "Backup power surcharge", rules.surcharge * taken, formula, rules.clause))
    else:
        formula = f"{percent(rules.discount)} {of}"
        sheet.add(Line("backup_credit", "Interruptible backup credit", -rules.discount * taken, formula, rules.clause))
        sheet.credit_codes.add("backup_credit")
