"""The price condition for calling an event."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from dr_programs.calendars.periods import HOUR, Period, merged
from dr_programs.figures import dollars, listed, number
from dr_programs.limits.calls import Call, History, Limit
from dr_programs.spec import Amount


class MarketCondition(Limit):
    """In every hour the day-ahead price exceeds a multiple of the utility's wholesale price."""

    rule: Literal["market_condition"]
    multiple: Amount
    wholesale_price_per_mwh: Amount | None = None

    def describe(self) -> str:
        price = self.wholesale_price_per_mwh
        threshold = "" if price is None else f" ({dollars(self.multiple * price, 4)}/MWh)"
        return f"Every hour's day-ahead price exceeds {number(self.multiple)} × the wholesale price{threshold}"

    def objections(self, call: Call, history: History) -> Iterator[str]:
        hours = [hour for added in call.added for hour in added.touched(HOUR)]
        if not hours:
            return
        if self.wholesale_price_per_mwh is None:
            yield "The program has no wholesale price to compare with. Set it in the overrides of its tariff version."
            return

        def runs(starts: list[datetime]) -> str:
            return listed(map(history.calendar.period_text, merged(Period.of(start, HOUR) for start in starts)))

        threshold, prices = self.multiple * self.wholesale_price_per_mwh, history.day_ahead_prices
        sentences = []
        if unpriced := [hour for hour in hours if hour not in prices]:
            sentences.append(f"There is no day-ahead price for {runs(unpriced)}: import PJM's prices first.")
        if cheap := [hour for hour in hours if hour in prices and prices[hour] <= threshold]:
            sentences.append(f"The day-ahead price does not exceed {dollars(threshold, 4)}/MWh on {runs(cheap)}.")
        if sentences and (dear := [hour for hour in hours if hour in prices and prices[hour] > threshold]):
            sentences.append(f"The condition holds on {runs(dear)}.")
        if sentences:
            yield " ".join(sentences)
