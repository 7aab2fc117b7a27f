"""What a statement was settled from, as JSON. With an edition of the readings and prices, it is the whole case."""

import hashlib
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

from billing.charges.carry import Carry
from billing.charges.worksheet import Worksheet
from billing.models import ManualLine
from dr_programs.figures import rounded
from dr_programs.models import Contract, Event, Participation, Program
from dr_programs.queries.replacement import nominated_kw, offered_prices

Json = dict[str, Any]


@lru_cache(maxsize=256)
def sha256_of(source: str) -> str:
    return hashlib.sha256(source.encode()).hexdigest()


def plain(**values: object) -> Json:
    """Without what is unset. Numbers are strings, as JSON's own are floats."""
    return {name: _plain(value) for name, value in values.items() if value or (value == 0 and value is not False)}


def _plain(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return _plain(rounded(value, 9)) if type(value) is Fraction else value


def program_inputs(program: Program, until: date) -> Json:
    return plain(
        timezone=program.timezone,
        price_node=program.price_node_id,
        versions=[
            plain(effective_on=version.effective_on, text=sha256_of(version.source), overrides=version.overrides)
            for version in program.versions.all()
            if version.first_day <= until
        ],
    )


def terms_inputs(contract: Contract, until: date) -> list[Json]:
    in_force = [row for row in contract.terms.all() if row.first_day <= until]
    return [plain(effective_on=row.effective_on, **vars(row.terms)) for row in in_force]


def option_inputs(contract: Contract) -> list[Json]:
    return [
        plain(kind=row.kind, effective_on=row.effective_on, **(vars(row.option) if row.option else {}))
        for row in contract.options.all()
    ]


def device_inputs(contract: Contract) -> list[Json]:
    return [
        plain(
            serial=row.serial,
            kind=row.kind,
            method=row.method,
            installed_on=row.installed_on,
            removed_on=row.removed_on,
        )
        for row in contract.devices.all()
    ]


def event_inputs(event: Event) -> Json:
    return plain(
        id=event.pk,
        kind=event.kind,
        revisions=[plain(called_at=r.called_at, start=r.starts_at, end=r.ends_at) for r in event.announcements],
        replacement_prices=_by_hour(offered_prices(event)),
        requested_kw=event.requested_kw,
        price=event.price_per_kwh,
    )


def participation_inputs(participation: Participation) -> Json:
    """But for when it was told."""
    return plain(
        accepted_at=participation.accepted_at,
        declined_at=participation.declined_at,
        already_down=participation.already_down,
        nominated_kw=_by_hour(nominated_kw(participation)),
        supply_ends_at=participation.supply_ends_at,
        caused_instability=participation.caused_instability,
        agreed_base_kw=participation.agreed_base_kw,
        pjm_penalty=participation.pjm_penalty,
        excuse=participation.excuse,
    )


def manual_inputs(line: ManualLine) -> Json:
    return plain(
        id=line.pk,
        title=line.title,
        reason=line.reason,
        amount=line.amount,
        waives=line.waives_code,
        event=line.event_id,
    )


def history_inputs(sheet: Worksheet) -> list[Json]:
    """The earlier months as opening history, if the sheet looked at them."""
    if not sheet.rests_on_month:
        return []
    earlier = {month: carry for month, carry in sorted(sheet.basis.earlier.items()) if isinstance(carry, Carry)}
    return [
        plain(
            month=f"{month:%Y-%m}",
            credit=carry.credit,
            billing_demand_kw=carry.billing_demand_kw,
            credited_kw=carry.credited_kw or None,
            refunded_kw=sum(other.refunded_kw.get(month, 0) for other in earlier.values()) or None,
            clawed_back=sum(other.clawed_back.get(month, 0) for other in earlier.values()) or None,
            energy_charges=carry.energy_charges,
            failed_at=max(carry.failures, default=None),
            earlier_failures=[start.isoformat() for start in sorted(carry.failures)[:-1]],
            complied_at=carry.complied_at,
        )
        for month, carry in earlier.items()
    ]


def _by_hour(values: dict[datetime, Decimal]) -> Json:
    return {hour.isoformat(): _plain(value) for hour, value in sorted(values.items())}
