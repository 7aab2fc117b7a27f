"""A case's calls, answers, nominations and cancellations, taken in time order; then its months, settled."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from pathlib import Path

from django.utils import timezone

from billing.models import Statement
from billing.operations.settlement import settle_contracts
from dr_programs.calendars.months import month_of
from dr_programs.limits.contracts import EventsPerContract
from dr_programs.models import Event, Participation
from dr_programs.operations.calls import call_event, record_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.opt_outs import opt_out
from dr_programs.operations.participations import answer_offer, mark_told, record_facts
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import nominate
from dr_programs.operations.revisions import cancel_event
from dr_programs.queries.limits import check_call
from dr_programs.refusals import INVALID, Breach, Refusal, refuse_any
from firmload.replay.format import Case, CaseAnswer, CaseEvent, CaseNomination, read_case
from firmload.replay.restore import BY
from firmload.replay.setup import Setup, blaming
from firmload.replay.signatures import check_signature


@dataclass(frozen=True)
class Result:
    title: str
    decisions: dict[str, list[Breach]]
    statements: list[Statement]
    warnings: list[str]


def replay(path: Path) -> Result:
    """Runs the case in the current database, which must be empty."""
    file = path if path.is_file() else path / "case.toml"
    case, now = read_case(file), timezone.now()
    setup = Setup(case, file.parent, now)
    faults = check_signature(file.parent, signed_by=case.signed_by).faults
    setup.warnings += [f"This is not the bundle that was signed. {fault}" for fault in faults]
    player = _Player(setup, case)
    # The sort is stable, so steps at the same moment keep the file's order.
    for _, step in sorted((step for event in case.events for step in player.steps(event)), key=lambda step: step[0]):
        step()
    player.settle(date.max, now)
    statements = Statement.objects.exclude(status=Statement.Status.ISSUED).order_by("settlement__contract_id", "month")
    return Result(case.title or path.name, player.decisions, list(statements.prefetch_related("lines")), setup.warnings)


def _enter(proposal: Proposal, at: datetime) -> Event:
    """An emergency can be over before word of it goes out. It is then recorded, and nobody is judged on it."""
    if proposal.rules and proposal.rules.is_emergency and proposal.period.end <= at:
        return record_event(proposal, called_at=at, at=at, by=BY)
    return call_event(proposal, at=at, by=BY)


class _Player:
    def __init__(self, setup: Setup, case: Case) -> None:
        self._setup, self._months = setup, case.months
        self._events: dict[str, Event] = {}
        self.decisions: dict[str, list[Breach]] = {}

    def steps(self, event: CaseEvent) -> Iterator[tuple[datetime, Callable[[], None]]]:
        yield event.called_at, partial(self._call, event)
        if event.cancelled_at:
            yield event.cancelled_at, partial(self._cancel, event, event.cancelled_at)
        for nomination in event.nominations:
            yield nomination.made_at, partial(self._nominate, event, nomination)
        for answer in event.answers:
            yield answer.made_at, partial(self._answer, event, answer)

    def settle(self, through: date, at: datetime) -> None:
        if months := [month for month in self._months if month <= through]:
            ids = [contract.pk for contract in self._setup.contracts.values()]
            settle_contracts(self._setup.program.pk, ids, first=months[0], last=months[-1], at=at, by=BY)

    @contextmanager
    def _deciding(self, name: str) -> Iterator[None]:
        """A broken rule is a decision. A request that is wrong in itself is a fault in the case."""
        self.decisions[name] = []
        with blaming(f"'{name}'"):
            try:
                yield
            except Refusal as refusal:
                if INVALID in refusal.codes:
                    raise
                self.decisions[name] = refusal.breaches

    def _participation(self, event: Event, account: str) -> Participation:
        if not (participation := event.participations.filter(contract=self._setup.contracts[account]).first()):
            raise Refusal(f"Account {account} has no part in the event.")
        return participation

    def _call(self, given: CaseEvent) -> None:
        at, contracts = given.called_at, self._setup.contracts
        chosen = None if given.accounts is None else [contracts[account] for account in given.accounts]
        terms = (given.requested_kw, given.price, given.setback_f, given.cycle_share)
        proposal = Proposal(self._setup.program, given.kind, given.period, given.replacement_prices, "", chosen, *terms)
        with self._deciding(given.id):
            if chosen == [] and not given.named_accounts and proposal.rules and proposal.rules.is_offer:
                # An offer that nobody accepted has a decision, and no other effect.
                refuse_any(check_call(proposal.program, proposal.as_call(at)))
                return
            for contract in (chosen or contracts.values()) if given.announced_month else ():
                contract.test_month = given.announced_month
                save_contract(contract, at=at, by=BY)
            if proposal.rules and proposal.rules.limit(EventsPerContract):
                self.settle(month_of(proposal.day), at)
            event = self._events[given.id] = _enter(proposal, at)
            mark_told(event.participations.values_list("pk", flat=True), at=at)
            answer_for_themselves = {*given.silent, *(answer.account for answer in given.answers)}
            for account in set(given.accounts or ()) - answer_for_themselves if event.rules.is_offer else ():
                answer_offer(self._participation(event, account), revision=1, accept=True, at=at, by=BY)
            for account in {*given.pjm_penalties, *given.agreed_bases, *given.already_down}:
                record_facts(
                    self._participation(event, account),
                    pjm_penalty=given.pjm_penalties.get(account),
                    agreed_base_kw=given.agreed_bases.get(account),
                    already_down=account in given.already_down,
                    at=at,
                    by=BY,
                )

    def _answer(self, given: CaseEvent, answer: CaseAnswer) -> None:
        with self._deciding(answer.id):
            if not (event := self._events.get(given.id)):
                raise Refusal("Its event was refused, or had not yet been called.")
            participation = self._participation(event, answer.account)
            if answer.answer == "opt_out":
                opt_out(participation, at=answer.made_at, by=BY)
            else:
                answer_offer(participation, revision=1, accept=answer.answer == "accept", at=answer.made_at, by=BY)

    def _cancel(self, given: CaseEvent, at: datetime) -> None:
        try:
            if event := self._events.get(given.id):
                cancel_event(event, at=at, by=BY)
        except Refusal as refusal:
            self._setup.warnings.append(f"'{given.id}' stands: {refusal}")

    def _nominate(self, given: CaseEvent, nomination: CaseNomination) -> None:
        with self._deciding(nomination.id):
            if not (event := self._events.get(given.id)):
                raise Refusal([Breach("no_offered_price", "Its event was refused, or had not yet been called.")])
            participation = self._participation(event, nomination.account)
            nominate(participation, hour=nomination.hour, kw=nomination.kw, at=nomination.made_at, by=BY)
