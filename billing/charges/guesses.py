"""A month's inputs with their gaps filled, for accruals alone. No statement is ever settled from these."""

from dataclasses import replace

import numpy as np

from billing.charges.basis import Basis
from billing.charges.carry import Carry
from billing.charges.load import Load, MeterLoad, Slots
from dr_programs.calendars.periods import DAY, HALF_HOUR

_FEWEST_HALF_HOURS = 7 * DAY // HALF_HOUR


def best_guess(basis: Basis) -> Basis:
    """Gaps take their meter's mean. An event with a gap is left out, so that no penalty is made up."""
    load = basis.load

    def is_measured(slots: Slots) -> bool:
        return all(meter.energy.known[slots[slots >= 0]].all() for meter in load.meters)

    meters, generators = ([_filled(meter) for meter in each] for each in (load.meters, load.generators))
    return replace(
        basis,
        load=Load(load.grid, meters, basis.calendar, generators),
        obligations=[each for each in basis.obligations if is_measured(load.grid.slots(each.event.touched(HALF_HOUR)))],
        earlier={month: carry for month, carry in basis.earlier.items() if isinstance(carry, Carry)},
    )


def _filled(meter: MeterLoad) -> MeterLoad:
    """A meter with less than a week of readings says too little of its month, and keeps its gaps."""
    energy = meter.energy
    measured = energy.known if energy.idle is None else energy.known & ~energy.idle
    if measured.sum() < _FEWEST_HALF_HOURS:
        return meter
    values = np.where(energy.known, energy.values, int(energy.values[measured].mean()))
    return replace(meter, energy=replace(energy, values=values, known=np.ones_like(energy.known)))
