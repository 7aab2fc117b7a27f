"""The meters that count on a contract, each with its multiplier and its dates."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from billing.charges.load import MeterLoad
from billing.queries.inputs import Json, plain
from billing.readings import Readings
from dr_programs.bulk import among
from dr_programs.calendars.periods import ALL_TIME, HALF_HOUR, Period, open_ended
from dr_programs.models import Contract, ContractMeter


class Link(NamedTuple):
    """A `ContractMeter` as plain values."""

    meter_id: int
    number: str
    multiplier: Decimal
    is_generator: bool = False
    period: Period = ALL_TIME
    replaces: str = ""

    def load(self, kwh: Readings, kvarh: Readings | None = None) -> MeterLoad:
        return MeterLoad(
            self.number,
            Fraction(*self.multiplier.as_integer_ratio()),
            kwh.half_hours().only_during(self.period),
            kvarh.half_hours().only_during(self.period) if kvarh else None,
            lambda: kwh.quarter_hours().only_during(self.period, HALF_HOUR / 2),
            self.period,
            self.replaces,
        )

    def inputs(self, span: Period, *, is_reactive: bool) -> Json:
        """For a statement that reads this span. Dates outside it are left out, so that they alter no draft."""
        has_started = self.period.start <= span.start
        return plain(
            id=self.meter_id,
            number=self.number,
            multiplier=self.multiplier,
            reactive=is_reactive,
            is_generator=self.is_generator,
            starts_at=None if has_started else self.period.start,
            ends_at=self.period.end if self.period.end < span.end else None,
            replaces="" if has_started else self.replaces,
        )

    @classmethod
    def from_inputs(cls, meter: Json) -> "Link":
        start, end = (datetime.fromisoformat(meter[key]) if key in meter else None for key in ("starts_at", "ends_at"))
        is_generator = meter.get("is_generator", False)
        return cls(meter["id"], meter["number"], Decimal(meter["multiplier"]), is_generator, open_ended(start, end))


def links_by_contract(contract_ids: Iterable[int], span: Period) -> dict[int, list[Link]]:
    """Those that count at any time in the span, in the order in which they were entered."""
    rows = ContractMeter.objects.filter(contract__in=among(contract_ids)).order_by("id")
    columns = ("meter_id", "meter__number", "multiplier", "is_generator", "starts_at", "ends_at", "replaces__number")
    found, period_of = defaultdict(list), cache(open_ended)
    for row in rows.values_list("contract_id", *columns):
        contract_id, meter_id, number, multiplier, is_generator, starts_at, ends_at, replaces = row
        if (period := period_of(starts_at, ends_at)).overlaps(span):
            found[contract_id].append(Link(meter_id, number, multiplier, is_generator, period, replaces or ""))
    return found


def load_links(contract: Contract, span: Period) -> list[Link]:
    """Without its generators."""
    return [link for link in links_by_contract([contract.pk], span)[contract.pk] if not link.is_generator]
