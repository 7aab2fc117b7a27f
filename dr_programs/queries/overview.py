"""Each program at a glance."""

from dataclasses import dataclass
from datetime import datetime

from dr_programs.models import Contract, Program
from dr_programs.queries.limits import Allowance, allowances
from dr_programs.tariffs.schema import Tariff


@dataclass(frozen=True)
class Overview:
    program: Program
    tariff: Tariff | None
    """None if its first version is still to come."""
    contracts: int
    allowances: list[Allowance]

    @property
    def kinds(self) -> dict[str, str]:
        return (
            {name: kind.title for name, kind in self.tariff.events.items()} if self.tariff else self.program.kind_titles
        )


def program_overviews(at: datetime) -> list[Overview]:
    overviews = []
    for program in Program.objects.prefetch_related("versions"):
        today = program.calendar.day_of(at)
        has_begun = any(version.first_day <= today for version in program.versions.all())
        contracts = Contract.objects.filter(program=program).covering(today).count()
        tariff = program.tariff_on(today) if has_begun else None
        overviews.append(Overview(program, tariff, contracts, allowances(program, at) if has_begun else []))
    return overviews
