"""What every charge mechanism has."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

from pydantic import Discriminator, Field, Tag

from dr_programs.figures import listed, rate
from dr_programs.spec import Amount, Clause, Code, Count, Spec
from dr_programs.tariffs.terms import Terms, Voltage

ByVoltage = Annotated[
    Annotated[Amount, Tag("one figure")] | Annotated[dict[Voltage, Amount], Tag("by voltage")],
    Discriminator(lambda value: "by voltage" if isinstance(value, dict) else "one figure"),
]
Components = dict[Code, ByVoltage]
"""The named parts of a rate, such as capacity and energy, which are added."""
Title = Annotated[str, Field(min_length=1, max_length=100)]
LookBack = Annotated[Count, Field(le=60)]


def rate_text(table: ByVoltage) -> str:
    if isinstance(table, dict):
        return listed((f"{rate(each)} at {voltage} voltage" for voltage, each in table.items()), "or")
    return rate(table)


class Check(Spec):
    """The net of a calendar month is paid by check, and not on the bill."""

    within_days: Annotated[Count, Field(le=366)]
    ledger_account: Annotated[str, Field(max_length=40)] = ""


class Charge(Clause):
    mechanism: Any
    needs: ClassVar[tuple[str, ...]] = ()
    """The terms that a contract must have."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The terms that it may have."""
    is_penalty: ClassVar[bool] = False
    """A customer that is excused from the event is spared the whole of it."""
    uses_baseline: ClassVar[bool] = False

    @property
    def is_quoted(self) -> bool:
        """A call must give a price."""
        return False

    @abstractmethod
    def describe(self) -> str:
        """The charge in plain words."""

    @property
    def look_back(self) -> int:
        """How many earlier months it may need."""
        return 0

    def rates(self) -> list[ByVoltage]:
        return []

    def objections(self, terms: Terms) -> Iterator[str]:
        """Why this charge could not be worked out under these terms."""
        for table in self.rates():
            if isinstance(table, dict) and terms.voltage not in table:
                yield f"The tariff has rates only for {listed(table)} voltage."

    @property
    def required_terms(self) -> tuple[str, ...]:
        return self.needs + ("voltage",) * any(isinstance(table, dict) for table in self.rates())
