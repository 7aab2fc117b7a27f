"""Energy priced by when it was used."""

from fractions import Fraction

import numpy as np

from billing.charges.basis import Part
from billing.charges.load import Slots
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.periods import merged
from dr_programs.calendars.windows import openings
from dr_programs.figures import kwh, listed, number
from dr_programs.tariffs.charges import Band, EnergyRate, TimeOfUse


def time_of_use(rules: TimeOfUse, part: Part, sheet: Worksheet) -> None:
    load = sheet.basis.load
    load.kwh(load.grid.within([part.period]))  # Names a gap once, and not once for each band that it crosses.
    for band, slots in _bands(rules, part, sheet):
        energy = load.kwh(slots)
        if block := band.first_block:
            # A block is not prorated, so the parts of a period share it.
            taken = sum(line.quantity or 0 for line in sheet.lines if line.code == block.code)
            in_block = min(energy, max(Fraction(0), block.kwh - taken))
            sheet.add(_line(rules, band, block, in_block, f"the first {kwh(block.kwh)} of {_when(band, slots)}", part))
            energy -= in_block
        if energy or not band.first_block:
            sheet.add(_line(rules, band, band, energy, _when(band, slots), part))


def _bands(rules: TimeOfUse, part: Part, sheet: Worksheet) -> list[tuple[Band, Slots]]:
    grid = sheet.basis.load.grid
    free, taken = grid.within([part.period]), []
    for band in rules.bands:
        slots = free
        if band.windows:
            slots = np.intersect1d(slots, grid.within(openings(band.windows, part.period, part.calendar)))
        if band.during:
            events = merged(
                each.event for each in sheet.basis.obligations if each.kind in band.during and not each.excuse
            )
            slots = np.intersect1d(slots, grid.within(events))
        if len(slots):
            free = np.setdiff1d(free, slots)
            taken.append((band, slots))
    return taken


def _when(band: Band, slots: Slots) -> str:
    hours = f"{number(Fraction(len(slots), 2))} hours"
    if band.during:
        return f"{hours} of events"
    if not any(window.hours != "00:00-24:00" for window in band.windows):
        return f"the other {hours}"
    return f"{hours}, {listed(window.describe() for window in band.windows)}"


def _line(rules: TimeOfUse, band: Band, rate: EnergyRate, energy: Fraction, when: str, part: Part) -> Line:
    tables = [*(rules.adders.items() if band.with_adders else ()), *rate.cents_per_kwh.items()]
    cents = [(name, part.terms.at_voltage(table)) for name, table in tables]
    per_kwh = sum((value for _, value in cents), Fraction(0)) / 100
    formula = f"{kwh(energy)} × ({' + '.join(f'{number(value, 7)}¢ {name}' for name, value in cents)}), in {when}"
    return Line(rate.code, rate.title, energy * per_kwh, formula, rules.clause, energy, "kWh", per_kwh)
