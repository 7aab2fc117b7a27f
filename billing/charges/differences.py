"""What is left to post, once what was already issued is taken off a month's lines."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from billing.charges.worksheet import Line, LineKey
from dr_programs.figures import dollars, kw, rounded


def differences(lines: Sequence[Line], issued: Sequence[Line]) -> list[Line]:
    """Only the lines whose amount has changed. `issued` has every line of every statement issued for the month."""
    before: dict[LineKey, list[Line]] = {}
    for line in issued:
        before.setdefault(line.key, []).append(line)
    now = {line.key: line for line in lines}
    found = []
    for key in now | before:
        was = sum((Fraction(line.amount) for line in before.get(key, [])), Fraction(0))
        line = now.get(key) or _gone(before[key][-1])
        quantity = _quantity_change(now.get(key), before.get(key, []))
        # Some lines give the billing system kW and no dollars.
        has_other_kw = line.unit == "kW" and not (was or line.amount) and bool(rounded(quantity or 0, 3))
        if (change := Fraction(line.amount) - was) or has_other_kw:
            working = (
                f" The {dollars(line.amount)} is: {line.formula}" if line.formula else " The line no longer applies"
            )
            formula = f"{dollars(line.amount)} now, less {dollars(was)} already issued.{working}"
            if has_other_kw:
                formula = f"{kw(quantity or 0)} against what was issued. {line.formula or 'The line no longer applies'}"
            # With no change of quantity, as when a month is prorated, a rate would explain nothing.
            rate = line.rate if quantity != 0 and all(_same_rate(old, line) for old in before.get(key, [])) else None
            found.append(replace(line, exact=change, formula=formula, quantity=quantity, rate=rate))
    return found


def _gone(issued: Line) -> Line:
    """A waiver that is taken back is a charge, and must not read as a new waiver."""
    title = f"Reversed: {issued.title.removeprefix('Reversed: ')}"[:100] if issued.item_id else issued.title
    return replace(issued, title=title, exact=Fraction(0), formula="", workings=(), half_hours="")


def _quantity_change(line: Line | None, issued: Sequence[Line]) -> Fraction | None:
    quantities = [
        line.quantity and Fraction(rounded(line.quantity, 3)) if line else Fraction(0),
        *(old.quantity for old in issued),
    ]
    known = [quantity for quantity in quantities if quantity is not None]
    return known[0] - sum(known[1:]) if len(known) == len(quantities) else None


def _same_rate(issued: Line, line: Line) -> bool:
    return line.rate is not None and issued.rate == Fraction(rounded(line.rate, 7))
