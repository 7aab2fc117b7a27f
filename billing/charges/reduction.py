"""How many kW an event asked of a customer, and how many it got. For reports: no money rests on these."""

from fractions import Fraction
from statistics import mean

from billing.charges.basis import Obligation
from billing.charges.worksheet import Outcome, Worksheet
from dr_programs.calendars.periods import HOUR, Period, floor
from dr_programs.figures import rounded


def measure_reduction(obligation: Obligation, sheet: Worksheet) -> None:
    outcome = sheet.outcomes.setdefault(obligation.event_id, Outcome(obligation.event_id))
    terms = obligation.terms
    contracted = terms.interruptible_kw or terms.max_curtailable_kw or terms.guaranteed_drop_kw or terms.curtailable_kw
    if asked := obligation.requested_kw or contracted:
        outcome.asked_kw = _text(Fraction(asked))
    # Plants begin to shed ahead of the start, so the hour before it says little of their usual load.
    hour = floor(obligation.event.start, HOUR)
    usual = sheet.basis.load.mean_kw(Period(hour - 3 * HOUR, hour - HOUR))
    if baseline := sheet.baselines.get(obligation.event_id):
        usual = mean(baseline.values())
    during = sheet.basis.load.mean_kw(obligation.binding) if obligation.binding else None
    if usual is not None and during is not None:
        outcome.delivered_kw = _text(usual - during)


def _text(kw: Fraction) -> str:
    return str(rounded(kw, 3))
