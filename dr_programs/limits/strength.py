"""How hard a load-control event may press on a cooling unit."""

from collections.abc import Iterator
from typing import Literal

from dr_programs.figures import number, percent
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.spec import Amount


class ControlStrength(Limit):
    """These are also what a call asks for, unless it gives less."""

    rule: Literal["control_strength"]
    setback_f: Amount
    cycle_share: Amount
    """Of each hour, switched off."""

    def describe(self) -> str:
        return f"A setback of at most {number(self.setback_f)}°F, or off for {percent(self.cycle_share)} of each hour"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        if call.setback_f is not None and call.setback_f > self.setback_f:
            yield f"The setback is {number(call.setback_f)}°F and may be at most {number(self.setback_f)}°F."
        if call.cycle_share is not None and call.cycle_share > self.cycle_share:
            yield (
                f"Units would be off for {percent(call.cycle_share)} of each hour; the most is "
                f"{percent(self.cycle_share)}."
            )
