"""The tariffs that a program can adopt: those that ship, and the utility's own."""

import re
from dataclasses import dataclass
from itertools import count
from typing import Any

from dr_programs.library import shipped_tariffs
from dr_programs.models import OwnTariff, ProgramVersion
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff

SEES_OWN_TARIFFS = "dr_programs.view_owntariff"


@dataclass(frozen=True)
class Listing:
    name: str
    title: str
    source: str
    is_own: bool

    @property
    def label(self) -> str:
        return f"{self.title} ({self.name}{', your own' if self.is_own else ''})"

    @property
    def parameters(self) -> dict[str, str]:
        """What each means. Empty if an upgrade has left one of the utility's own files invalid."""
        try:
            return {name: each.description for name, each in parse_tariff(self.source).parameters.items()}
        except InvalidTariff:
            return {}


def listings(*, with_own: bool) -> list[Listing]:
    """By name. Without the utility's own, it needs no database."""
    found = [Listing(name, parse_tariff(text).title, text, False) for name, text in shipped_tariffs().items()]
    if with_own:
        found += [Listing(row.name, row.title, row.source, True) for row in OwnTariff.objects.all()]
    return sorted(found, key=lambda listing: listing.name)


def adoptable(*, with_own: bool) -> list[Listing]:
    """An upgrade can ship a name that the utility had taken. The name then means the shipped tariff."""
    return [each for each in listings(with_own=with_own) if not (each.is_own and each.name in shipped_tariffs())]


def may_read(version: ProgramVersion, user: Any) -> bool:
    """The text and overrides of a utility's own tariff can be its negotiated prices."""
    return parse_tariff(version.source).name in shipped_tariffs() or user.has_perm(SEES_OWN_TARIFFS)


def copy_of(listing: Listing) -> str:
    """Its text under a name that is free."""
    taken = {each.name for each in listings(with_own=True)}
    names = (f"{listing.name[:50]}-copy{f'-{n}' if n > 1 else ''}" for n in count(1))
    name = next(name for name in names if name not in taken)
    return re.sub(r"""(?m)^[ \t]*name[ \t]*=[ \t]*["'][a-z0-9-]+["']""", f'name = "{name}"', listing.source, count=1)


def adoptions(name: str) -> list[ProgramVersion]:
    """The versions that were made from a tariff of this name, whatever its text then was."""
    versions = ProgramVersion.objects.filter(source__contains=name).select_related("program")
    return [version for version in versions if parse_tariff(version.source).name == name]
