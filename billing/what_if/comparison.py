"""The money of each column, by month and by line. No Django."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum

from billing.charges.worksheet import PENALTIES, Line, Worksheet

_ZERO = Decimal("0.00")
_BOUGHT = frozenset({"replacement_energy", "unused_replacement_credit", "ebt_charge"})


class Column(StrEnum):
    ACTUAL = "As it is"
    METERED = "What-if, as metered"
    COMPLIED = "If it complied"
    IGNORED = "If it did not reduce"


class Group(StrEnum):
    CREDITS = "Credits"
    PENALTIES = "Penalties"
    BUY_THROUGH = "Buy-through"
    OTHER = "Other charges"


@dataclass(frozen=True)
class Month:
    """One column's month. Empty where the customer was not in the program."""

    amounts: Mapping[tuple[Group, str], Decimal] = field(default_factory=dict)
    """By group and line code."""
    titles: Mapping[str, str] = field(default_factory=dict)
    holds: Sequence[str] = ()
    findings: frozenset[str] = frozenset()
    """Their codes."""

    @classmethod
    def of(cls, sheet: Worksheet) -> "Month":
        if sheet.holds:
            return cls(holds=[hold.message for hold in sheet.holds])
        amounts: dict[tuple[Group, str], Decimal] = defaultdict(lambda: _ZERO)
        for line in sheet.lines:
            if line.amount:
                amounts[_group(line, sheet), line.code] += line.amount
        titles = {line.code: line.title for line in sheet.lines}
        return cls(dict(amounts), titles, findings=frozenset(finding.code for finding in sheet.findings))


def _group(line: Line, sheet: Worksheet) -> Group:
    if line.code in PENALTIES:
        return Group.PENALTIES
    if line.code in _BOUGHT or "buy_through" in line.code:
        return Group.BUY_THROUGH
    return Group.CREDITS if line.amount < 0 or line.code in sheet.credit_codes else Group.OTHER


@dataclass(frozen=True)
class Row:
    label: str
    amounts: Mapping[Column, Decimal | None]
    """None where it is held."""
    code: str = ""

    @property
    def difference(self) -> Decimal | None:
        """Negative where the customer would have been better off."""
        actual, supposed = self.amounts[Column.ACTUAL], self.amounts[Column.METERED]
        return None if actual is None or supposed is None else supposed - actual

    @property
    def cells(self) -> list[Decimal | None]:
        actual, metered, *others = (self.amounts[column] for column in Column)
        return [actual, metered, self.difference, *others]


HEADINGS = [Column.ACTUAL, Column.METERED, "Difference", Column.COMPLIED, Column.IGNORED]


@dataclass(frozen=True)
class Comparison:
    """A charge is positive and a credit negative, as on a statement."""

    months: Mapping[date, Mapping[Column, Month]]

    @property
    def compared(self) -> list[date]:
        """The months that the totals cover: one that is held on either side is left out of both."""
        return [m for m, each in self.months.items() if not (each[Column.ACTUAL].holds or each[Column.METERED].holds)]

    @property
    def net(self) -> Row:
        return self._row("Net", self.compared)

    def by_month(self) -> list[tuple[Row, list[Row]]]:
        """Each month's net, with its groups."""
        return [
            (
                self._row(f"{month:%Y-%m}", [month]),
                [self._row(group, [month], group) for group in self._groups([month])],
            )
            for month in self.months
        ]

    def by_line(self) -> list[tuple[Row, list[Row]]]:
        """Each group's total, with its lines."""
        months = self.compared
        titles = {code: title for each in self._each(months) for code, title in each.titles.items()}
        keys = dict.fromkeys(key for each in self._each(months) for key in each.amounts)
        return [
            (
                self._row(group, months, group),
                [self._row(titles[code], months, group, code) for its_group, code in keys if its_group == group],
            )
            for group in self._groups(months)
        ]

    def holds(self) -> list[tuple[date, list[Column], str]]:
        found: dict[tuple[date, str], list[Column]] = defaultdict(list)
        for month, columns in self.months.items():
            for column, each in columns.items():
                for message in each.holds:
                    found[month, message].append(column)
        return [(month, columns, message) for (month, message), columns in found.items()]

    def _each(self, months: Sequence[date]) -> list[Month]:
        return [each for month in months for each in self.months[month].values()]

    def _groups(self, months: Sequence[date]) -> list[Group]:
        present = {group for each in self._each(months) for group, _ in each.amounts}
        return [group for group in Group if group in present]

    def _row(self, label: str, months: Sequence[date], group: Group | None = None, code: str = "") -> Row:
        def total(column: Column) -> Decimal | None:
            chosen = [self.months[month][column] for month in months]
            if not chosen or any(each.holds for each in chosen):
                return None
            amounts = (pair for each in chosen for pair in each.amounts.items())
            return sum((amount for key, amount in amounts if group in (None, key[0]) and code in ("", key[1])), _ZERO)

        return Row(str(label), {column: total(column) for column in Column}, code)
