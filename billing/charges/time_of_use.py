"""Energy priced by when it was used."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from billing.charges.basis import Part
from billing.charges.load import Grid, Slots
from billing.charges.worksheet import Line, Worksheet
from dr_programs.calendars.periods import Period, merged
from dr_programs.calendars.windows import openings
from dr_programs.figures import kwh, listed, number
from dr_programs.tariffs.charges import Band, EnergyRate, TimeOfUse


@dataclass(frozen=True)
class _Price:
    rate: EnergyRate
    per_kwh: Fraction
    text: str


@dataclass(frozen=True)
class _Hours:
    """A band's share of a period, which is the same for every contract with the same voltage and events."""

    band: Band
    slots: Slots
    runs: str
    price: _Price
    first_block_price: _Price | None


def time_of_use(rules: TimeOfUse, part: Part, sheet: Worksheet) -> None:
    basis, load = sheet.basis, sheet.basis.load
    events = tuple((each.kind, each.event) for each in basis.obligations if not each.excuse)
    if (key := (id(rules), part.period, part.terms.voltage, events)) not in basis.shared:
        basis.shared[key] = _divide(rules, part, events, load.grid)
    bands: list[_Hours] = basis.shared[key]

    def add(hours: _Hours, price: _Price, energy: Fraction) -> None:
        code, title, formula = price.rate.code, price.rate.title, f"{kwh(energy)} × {price.text}"
        amount = energy * price.per_kwh
        sheet.add(Line(code, title, amount, formula, rules.clause, energy, "kWh", price.per_kwh, (), hours.runs))

    for hours, energy in zip(bands, load.kwh_of_each([hours.slots for hours in bands]), strict=True):
        if (block := hours.band.first_block) and hours.first_block_price:
            # A block is not prorated, so the parts of a period share it.
            taken = sum(line.quantity or 0 for line in sheet.lines if line.code == block.code)
            in_block = min(energy, max(Fraction(0), block.kwh - taken))
            add(hours, hours.first_block_price, in_block)
            energy -= in_block
        if energy or not block:
            add(hours, hours.price, energy)
    sheet.carry.energy_charges = sheet.billed(*(rate.code for rate in rules.energy_rates))


def _divide(rules: TimeOfUse, part: Part, events: tuple[tuple[str, Period], ...], grid: Grid) -> list[_Hours]:
    free, taken = grid.within([part.period]), []
    for band in rules.bands:
        slots = free
        if band.windows:
            slots = np.intersect1d(slots, grid.within(openings(band.windows, part.period, part.calendar)))
        if band.during:
            slots = np.intersect1d(slots, grid.within(merged(period for kind, period in events if kind in band.during)))
        if len(slots):
            free, when, block = np.setdiff1d(free, slots), _when(band, slots), band.first_block
            block_price = _price(rules, band, block, part, f"the first {kwh(block.kwh)} of {when}") if block else None
            taken.append(_Hours(band, slots, grid.runs(slots), _price(rules, band, band, part, when), block_price))
    return taken


def _when(band: Band, slots: Slots) -> str:
    hours = f"{number(Fraction(len(slots), 2))} hours"
    if band.during:
        return f"{hours} of events"
    if all(window.hours == "00:00-24:00" for window in band.windows):
        return f"the other {hours}"
    return f"{hours}, {listed(window.describe() for window in band.windows)}"


def _price(rules: TimeOfUse, band: Band, rate: EnergyRate, part: Part, when: str) -> _Price:
    tables = [*(rules.adders.items() if band.with_adders else ()), *rate.cents_per_kwh.items()]
    cents = [(name, part.terms.at_voltage(table)) for name, table in tables]
    text = f"({' + '.join(f'{number(value, 7)}¢ {name}' for name, value in cents)}), in {when}"
    return _Price(rate, sum((value for _, value in cents), Fraction(0)) / 100, text)
