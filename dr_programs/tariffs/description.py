"""A tariff in plain words, for an analyst to check against the filed sheet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

from dr_programs.calendars.holidays import Holidays
from dr_programs.figures import listed
from dr_programs.tariffs.kinds import EventKind
from dr_programs.tariffs.parsing import overrides_text
from dr_programs.tariffs.schema import Tariff
from dr_programs.tariffs.terms import TERM_NAMES

_CHANGES = {"lower_firm_load": "Lowering firm load", "leave": "Leaving", "move_to_firm": "Moving to firm service"}
_HOLIDAYS = {
    "new_year": "New Year's Day",
    "presidents": "Presidents' Day",
    "memorial": "Memorial Day",
    "independence": "Independence Day",
    "labor": "Labor Day",
    "thanksgiving": "Thanksgiving",
    "christmas": "Christmas",
}


@dataclass(frozen=True)
class Point:
    words: str
    clause: str = ""


@dataclass(frozen=True)
class Section:
    heading: str
    points: list[Point]


class _Described(Protocol):
    @property
    def clause(self) -> str: ...

    def describe(self) -> str: ...


def describe(tariff: Tariff) -> list[Section]:
    """Sections with nothing to say are left out."""
    sections = [
        Section("Who may take it", [*_needed_terms(tariff), *_points(tariff.eligibility)]),
        Section("Each month", _points(tariff.charges)),
        *(Section(f"{kind.title} ({name})", _event(kind)) for name, kind in tariff.events.items()),
        Section("Changing or leaving", list(_changes(tariff))),
        Section("Holidays", [_holidays(tariff.holidays)]),
        Section("Parameters that a program may override", list(_parameters(tariff))),
    ]
    return [section for section in sections if section.points]


def description_text(tariff: Tariff) -> str:
    lines = [f"{tariff.title} ({tariff.name})", *([f"Filed: {tariff.filed}"] if tariff.filed else [])]
    for section in describe(tariff):
        lines += ["", section.heading]
        lines += [
            f"  {point.words} [{point.clause}]" if point.clause else f"  {point.words}" for point in section.points
        ]
    return "\n".join(lines)


def term_words(name: str) -> str:
    return TERM_NAMES.get(name, name.replace("_", " "))


def _sentence(words: str) -> str:
    return f"{words.removesuffix('.')}."


def _points(parts: Iterable[_Described]) -> list[Point]:
    return [Point(_sentence(part.describe()), part.clause) for part in parts]


def _needed_terms(tariff: Tariff) -> Iterator[Point]:
    if tariff.required_terms:
        yield Point(f"A contract states its {listed(sorted(map(term_words, tariff.required_terms)))}.")


def _event(kind: EventKind) -> list[Point]:
    return [*(Point(_sentence(words)) for words in kind.describe()), *_points(kind.limits), *_points(kind.charges)]


def _changes(tariff: Tariff) -> Iterator[Point]:
    for change, period in tariff.changes.items():
        what, words = _CHANGES[change], period.describe() or "at any time"
        yield Point(_sentence(f"{what}: {words[0].lower()}{words[1:]}"), period.clause)


def _holidays(holidays: Holidays) -> Point:
    if not holidays.days:
        return Point("None.")
    saturday = "on Friday" if holidays.saturday_moves_to_friday else "on the day"
    names = listed(words for name, words in _HOLIDAYS.items() if name in holidays.days)
    return Point(f"{names}. One on a Sunday is observed on Monday, and one on a Saturday {saturday}.")


def _parameters(tariff: Tariff) -> Iterator[Point]:
    for name, parameter in tariff.parameters.items():
        setting = f"{name} (no default)" if parameter.default is None else overrides_text({name: parameter.default})
        yield Point(f"{setting}: {parameter.description}")
