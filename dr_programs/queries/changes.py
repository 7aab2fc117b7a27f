"""What a contract's tariff says about changing it."""

from datetime import date

from dr_programs.models import ChangeRequest, Contract
from dr_programs.refusals import Refusal
from dr_programs.tariffs.changes import BY_AGREEMENT, NoticePeriod
from dr_programs.tariffs.charges import DesignatedSources, ReplacementElectricity


def notice_period(contract: Contract, kind: str, day: date) -> NoticePeriod:
    if kind == ChangeRequest.Kind.REMOVAL or kind not in ChangeRequest.Kind.values:
        raise Refusal(f"'{kind}' is not something that a customer can ask for.")
    changes = contract.tariff_on(day).changes
    return next((period for name, period in changes.items() if name == kind), BY_AGREEMENT)


def source_rules(contract: Contract, day: date) -> DesignatedSources | None:
    charges = contract.tariff_on(day).all_charges
    return next((charge.sources for charge in charges if isinstance(charge, ReplacementElectricity)), None)


def designated_sources(contract: Contract) -> list[str]:
    latest = contract.source_lists.last()
    return list(latest.names) if latest else []
