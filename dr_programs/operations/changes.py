"""A contract's life: requests to lower firm load, notices to leave or to move to firm service, and removal."""

from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction

from dr_programs.calendars.local import day_text
from dr_programs.calendars.months import add_months
from dr_programs.calendars.periods import DAY
from dr_programs.figures import kw
from dr_programs.models import ChangeRequest, Contract, ContractTerms
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import store
from dr_programs.queries.changes import notice_period
from dr_programs.refusals import Breach, Refusal, refuse_any
from dr_programs.signals import ContractNews, Letter, Topic, announce
from dr_programs.tariffs.changes import NoticePeriod

Kind, Status = ChangeRequest.Kind, ChangeRequest.Status


@transaction.atomic
def request_change(
    contract: Contract,
    *,
    kind: str,
    firm_kw: Decimal | None = None,
    effective_on: date | None = None,
    given_on: date | None = None,
    agreed_sooner: bool = False,
    note: str = "",
    at: datetime,
    by: str,
) -> ChangeRequest:
    """Enters a request for the utility to answer. It takes effect on the earliest day allowed, unless given one."""
    contract = lock_contract(contract)
    today = contract.program.calendar.day_of(at)
    given_on = given_on or today
    if given_on > today:
        raise Refusal("Notice cannot be given on a day that is still to come.")
    period = notice_period(contract, kind, given_on)
    request = ChangeRequest(
        contract=contract,
        kind=kind,
        given_on=given_on,
        effective_on=effective_on or period.earliest(given_on, contract.starts_on),
        firm_kw=firm_kw if kind == Kind.LOWER_FIRM_LOAD else None,
        note=note,
        by=by,
    )
    if contract.requests.filter(kind=kind, status=Status.PENDING).exists():
        raise Refusal("An earlier request of this kind is still waiting for the utility's answer.")
    refuse_any(_breaches(request, period, agreed_sooner))
    _require_sense(request)
    store(request, at=at, by=by, part_of=contract)
    return request


def _breaches(request: ChangeRequest, period: NoticePeriod, agreed_sooner: bool) -> Iterator[Breach]:
    earliest = period.earliest(request.given_on, request.contract.starts_on)
    is_waived = agreed_sooner and period.shorter_by_agreement and request.effective_on > request.given_on
    if not is_waived and (request.effective_on < earliest or not period.allows(request.effective_on)):
        yield Breach("notice", f"{period.describe()}. The earliest day is {day_text(earliest)}.", period.clause)
    granted = request.contract.requests.filter(kind=request.kind, status=Status.APPROVED).order_by("given_on").last()
    if granted and request.given_on < (next_time := add_months(granted.given_on, period.once_in_months)):
        message = f"This can be asked once in {period.once_in_months} months: next on {day_text(next_time)}."
        yield Breach("too_often", message, period.clause)


def _require_sense(request: ChangeRequest) -> None:
    contract = request.contract
    if not contract.starts_on < request.effective_on <= contract.days.last:
        raise Refusal(f"The contract is not running on {day_text(request.effective_on)}, when this would take effect.")
    if request.kind == Kind.LOWER_FIRM_LOAD:
        present = contract.terms_on(request.effective_on).firm_kw
        if present is None:
            raise Refusal("This contract has no firm load.")
        if request.firm_kw is None or request.firm_kw >= present:
            raise Refusal(f"The new firm load must be below the present {kw(present)}.")


@transaction.atomic
def answer_request(request: ChangeRequest, *, approve: bool, answer: str = "", at: datetime, by: str) -> ChangeRequest:
    """Approval changes the contract, which must still be eligible afterwards."""
    contract = lock_contract(request.contract)
    request = contract.requests.get(pk=request.pk)
    if request.status != Status.PENDING:
        raise Refusal(f"The request was already {request.status}.")
    if not approve and not answer.strip():
        raise Refusal("Give the reason for declining; the customer will see it.")
    request.status, request.answer = Status.APPROVED if approve else Status.DECLINED, answer
    store(request, at=at, by=by, part_of=contract)
    if approve:
        _require_sense(request)
        _apply(request, at=at, by=by)
    # A new firm load has a notice of its own.
    if not (approve and request.kind == Kind.LOWER_FIRM_LOAD):
        announce(ContractNews(Topic.REQUEST, at, [_letter(request)]))
    return request


def _letter(request: ChangeRequest) -> Letter:
    contract = request.contract
    if request.status == Status.DECLINED:
        text = f"Your request of {day_text(request.given_on)} in {contract.program} was declined. {request.answer}"
        return Letter(contract.pk, "Your request was declined", text)
    why = f"The utility has ended it. {request.note}" if request.kind == Kind.REMOVAL else request.answer
    text = f"The last day of your contract in {contract.program} is {day_text(request.effective_on - DAY)}. {why}"
    return Letter(contract.pk, "Your contract is ending", text.strip())


@transaction.atomic
def remove_for_failure(contract: Contract, *, effective_on: date, grounds: str, at: datetime, by: str) -> ChangeRequest:
    """Ends the contract without notice. The caller has the failure that allows it, and describes it in `grounds`."""
    contract = lock_contract(contract)
    today = contract.program.calendar.day_of(at)
    if effective_on <= today:
        raise Refusal("A removal takes effect from tomorrow at the earliest.")
    request = ChangeRequest(
        contract=contract, kind=Kind.REMOVAL, given_on=today, effective_on=effective_on, note=grounds[:500], by=by
    )
    store(request, at=at, by=by, part_of=contract)
    return answer_request(request, approve=True, at=at, by=by)


def _apply(request: ChangeRequest, *, at: datetime, by: str) -> None:
    contract, day = request.contract, request.effective_on
    changed: list[ContractTerms] = []
    if request.kind == Kind.LOWER_FIRM_LOAD:
        rows = list(contract.terms.all())
        in_force = copy([row for row in rows if row.first_day <= day][-1])
        if in_force.first_day < day:
            in_force.pk, in_force.effective_on, in_force._state.adding = None, day, True
        # Terms already entered for a later day, for some other reason, must not bring the old firm load back.
        changed = [in_force, *(row for row in rows if row.first_day > day and row.firm_kw == in_force.firm_kw)]
        for row in changed:
            row.firm_kw = request.firm_kw
    else:
        contract.ends_on = day - DAY
    save_contract(contract, parts=changed, at=at, by=by)
