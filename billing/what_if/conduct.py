"""What the customer of each column buys, and which events it opts out of. No Django."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from billing.charges.basis import Obligation
from billing.what_if.comparison import Column
from dr_programs.calendars.local import Calendar
from dr_programs.calendars.periods import Period


def as_in(column: Column, obligations: Sequence[Obligation], period: Period, calendar: Calendar) -> list[Obligation]:
    """Opt-outs from before the period stand as they were."""
    found = []
    used: Counter[tuple[str, int]] = Counter()
    for each in obligations:
        is_declined, key = each.is_declined, (each.kind, calendar.day_of(each.event.start).year)
        if column is not Column.METERED and (rules := each.rules.opt_outs) and each.event.start in period:
            is_declined = column is Column.IGNORED and (rules.per_year is None or used[key] < rules.per_year)
        used[key] += is_declined
        bought = each.nominated_kw if column is Column.METERED else {}
        found.append(
            replace(each, nominated_kw=bought, is_declined=is_declined, binding=None if is_declined else each.binding)
        )
    return found
