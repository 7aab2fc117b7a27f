"""Where mechanisms write their lines, findings and holds while a period is settled."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from billing.charges.basis import Basis, Obligation
from billing.charges.carry import Carry, Unsettled
from billing.charges.holds import Held, Remark, runs_text
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import HOUR
from dr_programs.figures import listed, rounded

Row = dict[str, str]
"""One line of workings: its cells by column heading."""

LineKey = tuple[str, int | None, int | None]
"""A code, with the event and the manual item that the line is for, if any."""

PENALTIES = frozenset(
    {
        *("failure_penalty", "discount_refund", "supplemental_noncompliance"),
        *("ece_charge", "credit_forfeit", "credit_clawback", "pjm_penalty_topup"),
        *("noncompliance_charge", "pjm_penalty", "backup_surcharge"),
    }
)


@dataclass(frozen=True)
class Line:
    code: str
    title: str
    exact: Fraction
    """Dollars before rounding. A charge is positive and a credit negative."""
    formula: str
    clause: str
    quantity: Fraction | None = None
    unit: str = ""
    rate: Fraction | None = None
    workings: Sequence[Row] = ()
    half_hours: str = ""
    """The readings behind it, where they are too many for the workings: see `Grid.runs`."""
    event_id: int | None = None
    item_id: int | None = None
    check_due_on: date | None = None
    ledger_account: str = ""

    @property
    def key(self) -> LineKey:
        return self.code, self.event_id, self.item_id

    @cached_property
    def amount(self) -> Decimal:
        return rounded(self.exact, 2)

    def plus(self, other: "Line") -> "Line":
        """One line for two parts of a period, or two seasons. Energy adds up; kW and rates stand only if they agree."""
        quantity = self.quantity if self.quantity == other.quantity else None
        if self.unit == "kWh" and self.quantity is not None and other.quantity is not None:
            quantity = self.quantity + other.quantity
        return replace(
            self,
            exact=self.exact + other.exact,
            formula=f"{self.formula}; plus {other.formula}",
            quantity=quantity,
            rate=self.rate if self.rate == other.rate else None,
            half_hours=" ".join(dict.fromkeys(f"{self.half_hours} {other.half_hours}".split())),
            workings=[*self.workings, *(row for row in other.workings if row not in self.workings)],
        )


@dataclass
class Outcome:
    """How the customer did in one event."""

    event_id: int
    failed: bool = False
    summary: str = ""
    asked_kw: str | None = None
    delivered_kw: str | None = None


@dataclass
class Worksheet:
    basis: Basis
    carry: Carry = field(default_factory=Carry)
    findings: list[Remark] = field(default_factory=list)
    holds: list[Remark] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    rests_on_month: date | None = None
    """The earliest month whose figures it asked for."""
    uses_prices: bool = False
    has_estimated_penalty: bool = False
    credit_codes: set[str] = field(default_factory=set)
    """The lines that make up this month's credit, as later months may take it back."""
    waived: dict[LineKey, Fraction] = field(default_factory=dict)
    baselines: dict[int, dict[datetime, Fraction]] = field(default_factory=dict)
    """By event, then by hour."""
    kept: list[datetime] = field(default_factory=list)
    """The starts of the events that the customer was found to have kept."""
    _lines: dict[LineKey, Line] = field(default_factory=dict)

    @property
    def lines(self) -> list[Line]:
        return list(self._lines.values())

    @property
    def total(self) -> Decimal:
        return sum((line.amount for line in self._lines.values()), Decimal("0.00"))

    def add(self, line: Line, obligation: Obligation | None = None) -> None:
        """There is one line for each code and event, or each code and period, rounded once."""
        line = replace(line, event_id=obligation.event_id) if obligation else line
        key = line.key
        self._lines[key] = self._lines[key].plus(line) if key in self._lines else line

    def billed(self, *codes: str) -> Fraction:
        return Fraction(*sum(line.amount for line in self._lines.values() if line.code in codes).as_integer_ratio())

    def has(self, code: str) -> bool:
        return any(line.code == code for line in self._lines.values())

    def find(self, code: str, message: str) -> None:
        if (finding := Remark(code, message)) not in self.findings:
            self.findings.append(finding)

    def judge(self, obligation: Obligation, summary: str, *, failed: bool = False) -> None:
        """Where several mechanisms judge one event, a failure by any of them stands, and counts once."""
        self.remark(obligation, summary)
        if failed and not self.outcomes[obligation.event_id].failed:
            self.outcomes[obligation.event_id].failed = True
            self.carry.failures.append(obligation.event.start)

    def remark(self, obligation: Obligation, summary: str) -> None:
        """Adds to what is said of an event, and judges nothing."""
        outcome = self.outcomes.setdefault(obligation.event_id, Outcome(obligation.event_id))
        outcome.summary = f"{outcome.summary} {summary}".lstrip()

    def quoted_price(self, obligation: Obligation) -> Fraction:
        """$/kWh. An event that was called under another version of the tariff may have none."""
        if obligation.price_per_kwh is None:
            message = f"{self.basis.name(obligation)}: the tariff needs a quoted price, and the event has none."
            raise Held(Remark("missing_prices", message))
        return obligation.price_per_kwh

    def supplied(self, name: str, words: str) -> Fraction:
        if name not in self.basis.figures:
            raise Held(Remark("missing_billing_figures", f"It needs the month's {words} from the billing system."))
        return self.basis.figures[name]

    @contextmanager
    def noting_holds(self) -> Iterator[None]:
        """Keeps going after a hold, so that one run names all that is missing."""
        try:
            yield
        except Held as held:
            self.holds += [hold for hold in held.holds if hold not in self.holds]

    def preceding(self, months: int) -> dict[date, Carry]:
        """The periods before this one, oldest first. One that is not settled holds this one."""
        first = add_months(self.basis.month, -months)
        self.rests_on_month = min(first, self.rests_on_month or first)
        wanted = {month: carry for month, carry in sorted(self.basis.earlier.items()) if month >= first}
        holds = [
            Remark("earlier_period_held", f"It needs the figures of {listed(names, at_most=4)}, {why}")
            for is_held, why in _WHY_UNSETTLED.items()
            if (names := [f"{month:%Y-%m}" for month, carry in wanted.items() if carry == Unsettled(is_held)])
        ]
        if holds:
            raise Held(*holds)
        return {month: carry for month, carry in wanted.items() if isinstance(carry, Carry)}

    def prices(self, market: str, hours: Sequence[datetime]) -> dict[datetime, Fraction]:
        """$/MWh for each of these hours."""
        basis, self.uses_prices = self.basis, self.uses_prices or bool(hours)
        known = basis.market_prices(market) if hours else {}
        if lacking := [hour for hour in hours if hour not in known]:
            where = f" at {basis.price_node}" if basis.price_node else ", and the program has no price node"
            when = runs_text(lacking, HOUR, basis.calendar)
            raise Held(Remark("missing_prices", f"There is no {market.replace('_', '-')} price for {when}{where}."))
        return {hour: known[hour] for hour in hours}

    @property
    def carries(self) -> list[Carry]:
        """Of this month so far, and of every earlier one that is known."""
        return [*(carry for carry in self.basis.earlier.values() if isinstance(carry, Carry)), self.carry]


_BEFORE_ADOPTION = "Months billed before you used Firmload belong in the contract's opening history instead."
_WHY_UNSETTLED = {True: f"held. {_BEFORE_ADOPTION}", False: f"not yet settled. Settle in order. {_BEFORE_ADOPTION}"}
