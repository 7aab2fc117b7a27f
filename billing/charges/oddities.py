"""What looks wrong in a month that settles all the same. Staff see these before issuing; no money rests on them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import median

import numpy as np

from billing.charges.basis import Basis
from billing.charges.holds import Remark
from billing.charges.load import MeterLoad
from billing.curves import Curve
from dr_programs.calendars.periods import DAY, HALF_HOUR, Period
from dr_programs.figures import dollars, kw, listed

USUAL_MONTHS = 6
_FAR_SHARE, _FAR_DOLLARS = Decimal("0.5"), Decimal(100)
"""A total is far from the usual if it differs by more than both."""
_LARGE_FIRST_TOTAL = 100_000
_JUMP = 2
_COMPARED = 7 * DAY
_A_DAY = DAY // HALF_HOUR


def unusual_total(total: Decimal, earlier: Sequence[Decimal]) -> Iterator[Remark]:
    """Against the median of the earlier months, which one month with a penalty does not move."""
    if not earlier:
        if abs(total) >= _LARGE_FIRST_TOTAL:
            yield Remark("unusual_total", f"It comes to {dollars(total)}, and has no earlier month to compare with.")
    elif abs(total - (usual := median(earlier))) > max(_FAR_DOLLARS, _FAR_SHARE * abs(usual)):
        yield Remark("unusual_total", f"It comes to {dollars(total)}, where {dollars(usual)} is usual.")


def odd_load(basis: Basis) -> Iterator[Remark]:
    period, meters = basis.period, basis.load.meters
    for meter in meters:
        yield from _dead(meter, basis)
    edges = {
        edge for meter in meters if meter.energy.idle is not None for edge in (meter.period.start, meter.period.end)
    }
    for change in sorted(edge for edge in edges if edge in period):
        before, after = (
            _mean_kw(basis, each) for each in (Period(change - _COMPARED, change), Period.of(change, _COMPARED))
        )
        if before is not None and after is not None and max(before, after) > _JUMP * min(before, after):
            numbers = listed(dict.fromkeys(m.number for m in meters if change in (m.period.start, m.period.end)))
            yield Remark(
                "load_jump",
                f"Mean load goes from {kw(round(before))} to {kw(round(after))} at the change of meter ({numbers}) on "
                f"{basis.calendar.time_text(change)}. Check the multiplier and the time.",
            )


def _dead(meter: MeterLoad, basis: Basis) -> Iterator[Remark]:
    """A whole day of zeros, from a meter that had load before or is the contract's only one."""
    grid, energy = basis.load.grid, meter.energy
    first, end = grid.bounds(basis.period)
    if np.count_nonzero(energy.values[first:end]) > end - first - _A_DAY:
        return
    is_zero = (energy.values == 0) & energy.known & (True if energy.idle is None else ~energy.idle)
    flips = np.flatnonzero(np.diff(is_zero[first:end], prepend=False, append=False)) + first
    for start, stop in flips.reshape(-1, 2):
        if stop - start >= _A_DAY and (len(basis.load.meters) == 1 or energy.values[:start].any()):
            when = basis.calendar.period_text(Period(grid.moment(start), grid.moment(stop)))
            yield Remark(
                "load_drop", f"Meter {meter.number} reads nothing for {when}. Was it exchanged, or has it failed?"
            )
            return


def _mean_kw(basis: Basis, period: Period) -> float | None:
    """Over the part of the period that was read for this month."""
    meters = basis.load.meters
    read = Period.of(basis.load.grid.start, HALF_HOUR * len(meters[0].energy.values))
    curve = Curve.of([(float(meter.multiplier), meter.energy) for meter in meters], read)
    values = curve.values[curve.slots(period)]
    return None if np.isnan(values).all() else float(np.nanmean(values))
