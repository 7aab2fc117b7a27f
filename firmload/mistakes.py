"""Taking back a contract that was entered by mistake. It reaches into statements and notices alike."""

from datetime import datetime

from django.db import transaction

from billing.models import Statement
from billing.operations.ownership import former_contract, give_back
from billing.operations.settlement import lock_contracts
from billing.queries.decisions import decisions_about
from dr_programs.models import Contract, Participation
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import log, remove
from dr_programs.refusals import Refusal
from notifications.models import Delivery


def why_it_must_be_kept(contract: Contract, at: datetime) -> str:
    """Empty if the contract can be removed outright. Otherwise it can only be voided."""
    if Statement.objects.filter(settlement__contract=contract, status=Statement.Status.ISSUED).exists():
        return "Statements have been issued for it."
    if Participation.with_set_aside.filter(contract=contract, event__ends_at__gt=at, event__cancelled_at=None).exists():
        return "It was called to an event that is not over, and must be told that it has no part in it."
    if Delivery.objects.filter(notice__contract=contract, event__isnull=False, status=Delivery.Status.PENDING).exists():
        return "A notice about an event is still on its way to it."
    return ""


@transaction.atomic
def remove_mistake(contract: Contract, *, reason: str = "", at: datetime, by: str) -> None:
    """Deletes the contract with its drafts, notices and parts in events. The log says what went with it."""
    contract = lock_contract(contract)
    lock_contracts([contract.pk])
    if why := why_it_must_be_kept(contract, at):
        raise Refusal(f"{contract} cannot be removed. {why} Void it instead.")
    told = [f"Notice: {subject}." for subject in contract.notices.values_list("subject", flat=True)]
    summary = " ".join(
        [f"Entered by mistake: {reason.strip() or 'no reason was given.'}", *decisions_about(contract), *told]
    )
    log(contract, summary, at=at, by=by)
    if former_contract(contract):
        void_contract(contract, reason=reason.strip() or "It is being removed.", at=at, by=by)
    Statement.objects.filter(settlement__contract=contract).delete()
    for rows in (contract.settlements, contract.manual_lines, contract.notices):
        rows.all().delete()
    Participation.with_set_aside.filter(contract=contract).delete()
    remove(contract, at=at, by=by)


@transaction.atomic
def void_contract(contract: Contract, *, reason: str, at: datetime, by: str) -> Contract:
    """The contract was never in force. Settling then drafts adjustments that take back all that was issued."""
    give_back(void := _set_void(contract, at, reason, at=at, by=by), at=at, by=by)
    return void


@transaction.atomic
def reinstate_contract(contract: Contract, *, reason: str, at: datetime, by: str) -> Contract:
    """Takes back a voiding. The contract's excuses, waivers and nominations count again."""
    return _set_void(contract, None, reason, at=at, by=by)


def _set_void(contract: Contract, voided_at: datetime | None, reason: str, *, at: datetime, by: str) -> Contract:
    contract = lock_contract(contract)
    if bool(voided_at) == bool(contract.voided_at):
        raise Refusal(f"The contract is {'already' if voided_at else 'not'} void.")
    if not reason.strip():
        raise Refusal("Give the reason. The customer sees it on any adjustment.")
    contract.voided_at = voided_at
    cause = f"The contract was {'voided, as entered by mistake' if voided_at else 'reinstated'}: {reason.strip()}"
    return save_contract(contract, leaves_called_events=True, reason=cause, at=at, by=by)
