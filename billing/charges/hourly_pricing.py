"""Every hour's energy at that hour's market price."""

from billing.charges.basis import Part
from billing.charges.energy import Interval, energy_line
from billing.charges.worksheet import Worksheet
from dr_programs.calendars.periods import HOUR, Period
from dr_programs.figures import dollars
from dr_programs.tariffs.charges import HourlyPricing


def hourly_pricing(rules: HourlyPricing, part: Part, sheet: Worksheet) -> None:
    load, hours = sheet.basis.load, part.period.whole(HOUR)
    with sheet.noting_holds():
        sheet.prices(rules.market, hours)
    energies = load.kwh_of_each([load.grid.within([Period.of(hour, HOUR)]) for hour in hours])
    intervals = [
        Interval({"Hour": part.calendar.time_text(hour), "Price": f"{dollars(price, 6)}/MWh"}, energy, price / 1000)
        for (hour, price), energy in zip(sheet.prices(rules.market, hours).items(), energies, strict=True)
    ]
    how = f"× each hour's {rules.market.replace('_', '-')} price"
    sheet.add(energy_line(rules.code, rules.title, how, rules.clause, intervals))
