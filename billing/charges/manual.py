"""Lines that a person entered, each with its reason."""

from fractions import Fraction

from billing.charges.basis import ManualItem
from billing.charges.worksheet import Line, Worksheet
from dr_programs.figures import dollars

_CLAUSE = "Entered by the utility"


def manual_line(item: ManualItem, sheet: Worksheet) -> None:
    if not item.waives_code:
        amount = item.amount or Fraction(0)
        sheet.add(Line("manual", item.title, amount, f"Reason: {item.reason}", _CLAUSE, item_id=item.item_id))
        return
    # A waiver follows its line: if a correction shrinks the charge, the waiver cannot turn into a payment.
    charge = next((line for line in sheet.lines if line.key == (item.waives_code, item.event_id, None)), None)
    if charge is None:
        return
    waived_before = sheet.waived.get(charge.key, Fraction(0))
    left = max(Fraction(0), Fraction(charge.amount) - waived_before)
    amount = left if item.amount is None else min(left, item.amount)
    sheet.waived[charge.key] = waived_before + amount
    if charge.code in sheet.credit_codes:
        sheet.carry.credit += amount
    sheet.add(
        Line(
            code="waiver",
            title=f"Waived: {charge.title}"[:100],
            exact=-amount,
            formula=f"{dollars(amount)} of {dollars(charge.amount)}. Reason: {item.reason}",
            clause=_CLAUSE,
            event_id=item.event_id,
            item_id=item.item_id,
            check_due_on=charge.check_due_on,
            ledger_account=charge.ledger_account,
        )
    )
