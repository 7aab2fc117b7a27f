"""Exchanging a contract's meter, and changing its multiplier for some of its time."""

from copy import copy
from datetime import datetime
from decimal import Decimal

from django.db import transaction

from dr_programs.calendars.periods import ALL_TIME, Period, open_ended, utc
from dr_programs.models import Contract, ContractMeter, Meter
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import store
from dr_programs.queries.identifiers import require_no_twin
from dr_programs.refusals import Refusal


@transaction.atomic
def exchange_meter(
    contract: Contract, *, old: Meter, number: str, multiplier: Decimal, exchanged_at: datetime, at: datetime, by: str
) -> ContractMeter:
    """The old meter counts until `exchanged_at`, and the one with this number from then. A new number adds a meter."""
    contract, exchanged_at = lock_contract(contract), utc(exchanged_at)
    calendar, rows = contract.program.calendar, list(contract.meters.filter(meter=old))
    if number == old.number:
        raise Refusal("The new meter has the old one's number. If only its multiplier changed, change the multiplier.")
    if not contract.period.start < exchanged_at < contract.period.end:
        raise Refusal(f"The contract is not running at {calendar.time_text(exchanged_at)}. Check the date.")
    if not (leaving := next((row for row in rows if row.period.start < exchanged_at < row.period.end), None)):
        raise Refusal(f"Meter {old.number} does not count on this contract at {calendar.time_text(exchanged_at)}.")
    if later := next((row for row in rows if row.starts_at == leaving.period.end), None):
        when = calendar.time_text(later.period.start)
        raise Refusal(
            f"Meter {old.number} has a new multiplier from {when}, which is after the exchange. Check the date."
        )

    if not (new := Meter.objects.filter(number=number).first()):
        require_no_twin(Meter, "number", number)
        store(new := Meter(number=number), at=at, by=by)
    arriving = ContractMeter(
        meter=new,
        multiplier=multiplier,
        starts_at=exchanged_at,
        ends_at=leaving.ends_at,
        replaces=old,
        is_generator=leaving.is_generator,
    )
    leaving.ends_at = exchanged_at
    # An exchange that is entered out of order comes between the old meter and the one that was said to replace it.
    followers = list(contract.meters.filter(replaces=old, starts_at__gt=exchanged_at))
    for row in followers:
        row.replaces = new
    when = calendar.time_text(exchanged_at)
    reason = f"Meter {old.number} was exchanged for {number} (× {multiplier.normalize():f}) at {when}."
    save_contract(contract, parts=[leaving, arriving, *followers], reason=reason, at=at, by=by)
    return arriving


@transaction.atomic
def change_multiplier(
    contract: Contract,
    *,
    meter: Meter,
    multiplier: Decimal,
    starts_at: datetime | None = None,
    ends_at: datetime | None = None,
    at: datetime,
    by: str,
) -> None:
    """Gives the meter this multiplier between the two times, and leaves the rest of its time as it is."""
    contract = lock_contract(contract)
    if starts_at and ends_at and not Period.between(starts_at, ends_at):
        raise Refusal("The end must be after the start.")
    rows, changed = list(contract.meters.filter(meter=meter)), open_ended(starts_at, ends_at)
    if not any(row.period.overlaps(changed) and row.multiplier != multiplier for row in rows):
        raise Refusal(f"Nothing would change: meter {meter.number} has no other multiplier in that time.")

    pieces: list[ContractMeter] = []
    for row in rows:
        inside = row.period.common(changed)
        for period in sorted(filter(None, [inside, *row.period.without(changed)])):
            piece = _piece_of(row, period, multiplier if period == inside else row.multiplier)
            if pieces and _continues(pieces[-1], piece):
                pieces[-1].ends_at = piece.ends_at
            else:
                pieces.append(piece)
    kept = {piece.pk for piece in pieces}
    text = contract.program.calendar.time_text
    when = "".join(f" {word} {text(moment)}" for word, moment in (("from", starts_at), ("until", ends_at)) if moment)
    reason = f"The multiplier of meter {meter.number} is {multiplier.normalize():f}{when}."
    save_contract(
        contract, parts=pieces, removed=[row for row in rows if row.pk not in kept], reason=reason, at=at, by=by
    )


def _piece_of(row: ContractMeter, period: Period, multiplier: Decimal) -> ContractMeter:
    """The piece that starts when the row does keeps its identity."""
    piece = copy(row)
    piece.multiplier, piece.ends_at = multiplier, None if period.end == ALL_TIME.end else period.end
    if period.start != row.period.start:
        piece.pk, piece._state.adding, piece.starts_at, piece.replaces = None, True, period.start, None
    return piece


def _continues(earlier: ContractMeter, later: ContractMeter) -> bool:
    is_alike = (earlier.multiplier, earlier.is_generator) == (later.multiplier, later.is_generator)
    return is_alike and earlier.ends_at == later.starts_at
