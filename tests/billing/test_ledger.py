"""Issuing, corrections, waivers, disputes and posting. The plant runs at 5,000 kW: a credit of $32,840 a month."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.db import DatabaseError, transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from billing.models import BillingFigures, Import, OutOfDate, RunPart, Settlement, Statement, StatementLine
from billing.operations import runs
from billing.operations.entries import (
    add_manual_line,
    open_dispute,
    resolve_dispute,
    save_figures,
    waive,
    withdraw_manual_line,
)
from billing.operations.imports import reverse
from billing.operations.issuing import approve_estimate, issue_statements
from billing.operations.posting import post_statements
from billing.operations.settlement import settle_out_of_date
from billing.queries.runs import progress
from dr_programs.models import Contract
from dr_programs.operations.calls import record_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.participations import excuse
from dr_programs.operations.programs import save_program
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.revisions import strike_event
from dr_programs.refusals import Refusal
from tests.support import world as w

pytestmark = pytest.mark.django_db

JUNE = date(2025, 6, 1)
EVENT = ("2025-06-24 14:00", "17:00")


@pytest.fixture
def contract():
    contract = w.contract(w.program())
    w.readings("1001", "2025-06 2025-07", 5000, [(*EVENT, 1500)])
    w.call(contract.program, "discretionary", *EVENT, prices=["0.2"] * 3)  # A penalty of 1,500 kWh × $0.40 = $600.
    return contract


def problems(statement, who="approver"):
    return " ".join(issue_statements([statement.pk], at=w.LATER["at"], by=who).problems)


def test_statements_are_numbered_without_gaps_whatever_is_held_or_settled_again(contract):
    others = [w.contract(contract.program, account) for account in ("1002", "1003")]
    w.readings("1003", "2025-06", 5000)
    drafts = [w.settle(each) for each in (contract, *others, contract)]
    result = issue_statements([draft.pk for draft in drafts], **w.LATER)
    assert (result.count, len(result.problems)) == (2, 1)
    assert dict(Statement.objects.values_list("account", "number")) == {"1001": 1, "1002": None, "1003": 2}
    assert issue_statements([drafts[0].pk], **w.LATER).count == 0
    assert contract.notices.filter(topic="statement").get().text.endswith("comes to a credit of $32,240.00.")


@pytest.mark.parametrize(
    "tamper",
    [
        lambda s: Statement.objects.update(total=0),
        lambda s: Statement.objects.update(status="draft"),
        lambda s: s.save(),
        lambda s: s.delete(),
        lambda s: StatementLine.objects.update(amount=0),
        lambda s: StatementLine.objects.all().delete(),
        lambda s: s.lines.create(code="manual", amount=1),
    ],
)
def test_the_database_itself_refuses_to_change_an_issued_statement(contract, tamper):
    statement = w.issue(w.settle(contract))
    with pytest.raises(DatabaseError, match="permanent"), transaction.atomic():
        tamper(statement)


def test_a_draft_that_has_gone_stale_is_not_issued_on_the_old_approval(contract):
    draft = w.settle(contract)
    w.readings("1001", w.period(*EVENT), 1600)
    OutOfDate.objects.all().delete()
    assert "changed when it was worked out again" in problems(draft)
    assert w.amounts(Statement.objects.get())["failure_penalty"] == "720.00"


def test_a_month_that_rests_on_another_is_issued_after_it(contract):
    july = w.settle(contract, "2025-06 2025-07")
    assert "rests on June 2025" in problems(july)
    assert issue_statements(list(Statement.objects.values_list("pk", flat=True)), **w.LATER).count == 2


def test_a_second_person_can_be_required(contract, settings):
    settings.SECOND_APPROVER = True
    add_manual_line(contract, month=JUNE, title="Goodwill", amount=Decimal(-5), reason="Outage", **w.by(who="bob"))
    draft = w.settle(contract, who="ann")
    assert "second person" in problems(draft, "ann")
    assert "second person" in problems(draft, "bob")
    assert problems(draft, "cat") == ""


@pytest.mark.parametrize("was_issued", [False, True])
def test_whoever_withdrew_a_manual_line_is_no_second_person(contract, settings, was_issued):
    line = add_manual_line(contract, month=JUNE, title="Fee", amount=Decimal(5), reason="Visit", **w.by(who="bob"))
    if was_issued:
        w.issue(w.settle(contract))
    settings.SECOND_APPROVER = True
    withdraw_manual_line(line, reason="No visit was made", **w.by(who="cat"))
    draft = w.settle(contract, who="ann")
    assert "second person" in problems(draft, "cat")
    assert problems(draft, "bob") == ""


def test_a_penalty_that_rests_on_an_estimate_needs_approval_and_a_credit_only_a_mark(contract):
    w.readings("1001", w.period("2025-06-02 00:00", 1), 5000, estimated=True)
    draft = w.settle(contract)
    assert ("estimated_readings" in w.codes(draft.findings), draft.has_estimated_penalty) == (True, False)
    w.readings("1001", w.period(EVENT[0], 1), 1500, estimated=True)
    draft = w.settle(contract)
    assert "rests on estimated readings" in problems(draft)
    approve_estimate(draft, reason="The plant's own log agrees.", **w.LATER)
    assert problems(draft) == ""


def test_settling_again_with_nothing_changed_posts_nothing(contract):
    w.issue(w.settle(contract))
    assert w.settle(contract) is None
    assert Statement.objects.count() == 1


def test_a_corrected_reading_marks_the_month_and_posts_only_the_difference_with_its_cause(contract):
    w.issue(w.settle(contract))
    w.readings("1001", w.period(EVENT[0], 0.5), 1000)
    assert [mark.settlement.month for mark in OutOfDate.objects.all()] == [JUNE]
    adjustment = w.settle(contract)
    line = adjustment.lines.get()
    assert (line.code, line.amount, line.quantity) == ("failure_penalty", -100, -250)
    assert line.formula.startswith("$500.00 now, less $600.00 already issued.")
    assert adjustment.causes == [f"New or corrected values from import {Import.objects.latest('id').pk}."]
    assert not OutOfDate.objects.exists()


def test_the_next_months_readings_and_terms_leave_an_issued_month_alone(contract):
    w.issue(w.settle(contract))
    w.readings("1001", "2025-07", 4000)
    w.readings("1001", "2025-06 2025-08", 5000, [(*EVENT, 1500)])
    w.new_terms(contract, "2025-07-01", firm_kw=900)
    w.call(contract.program, "emergency", "2025-07-01 00:00", 1)
    assert not OutOfDate.objects.exists()


def change_parameter(contract):
    version = contract.program.versions.get()
    version.overrides = "response_minutes = 5"
    save_program(contract.program, parts=[version], **w.LATER)


@pytest.mark.parametrize(
    "change",
    [
        lambda c: w.new_terms(c, "2025-06-30", firm_kw=900),
        lambda c: excuse(c.participations.get(), reason="Storm", **w.LATER),
        lambda c: record_event(
            Proposal(c.program, "emergency", w.period("2025-06-02 10:00", 1)),
            called_at=w.at("2025-06-02 09:00"),
            **w.LATER,
        ),
        lambda c: save_figures(BillingFigures(contract=c, month=JUNE, billing_demand_kw=4000), **w.LATER),
        lambda c: save_contract(c, parts=w.history("2025-05", 1, billing_demand_kw=9000), **w.LATER),
        lambda c: reverse(Import.objects.get(), reason="Wrong meter", **w.LATER),
        change_parameter,
    ],
)
def test_whatever_is_behind_an_issued_statement_marks_it_out_of_date(contract, change):
    statement = w.issue(w.settle(contract))
    change(contract)
    assert statement.settlement.marks.exists()


def test_a_corrected_price_marks_only_those_that_used_it():
    program = w.program("elr-2016")
    over, under = w.contract(program, "1"), w.contract(program, "2")
    w.readings("1", "2025-06", 5000)
    w.readings("2", "2025-06", 5000, [(*EVENT, 900)])
    w.prices("real_time", EVENT[0], [100] * 3)
    w.call(program, "emergency", *EVENT)
    w.issue(w.settle(over), w.settle(under))
    w.prices("real_time", EVENT[0], [120])
    assert [mark.settlement.contract for mark in OutOfDate.objects.all()] == [over]


def test_a_correction_carries_through_the_ratchet_to_later_months(contract):
    w.settle(contract, "2025-06 2025-07")
    w.issue(*Statement.objects.all())
    w.readings("1001", w.period("2025-06-02 10:00", 0.5), 9000)
    w.settle(contract)
    june, july = Statement.objects.filter(sequence=2).order_by("month")
    # June reaches the cap of 5,000 kW. July's ratchet is 60% of 9,000 kW: 400 kW more, × $8.21.
    assert (w.amounts(june), w.amounts(july)) == ({"demand_credit": "-8210.00"}, {"demand_credit": "-3284.00"})
    assert july.causes == ["June 2025, on which it rests, has changed."]


def test_a_month_taken_out_of_the_contract_is_reversed(contract):
    w.settle(contract, "2025-06 2025-07")
    w.issue(*Statement.objects.all())
    contract.ends_on = date(2025, 6, 30)
    save_contract(contract, **w.LATER)
    assert w.amounts(w.settle(contract, "2025-07")) == {"demand_credit": "32840.00"}


CORRECTIONS = st.lists(
    st.tuples(
        st.sampled_from(["peak", "event", "price", "terms", "reverse", "strike", "figures"]),
        st.integers(6, 8),
        st.integers(1, 9),
        st.booleans(),
    ),
    min_size=2,
    max_size=6,
)


def correct(contract, events, what, month, size):
    if what == "peak":
        w.readings("1001", w.period(f"2025-0{month}-05 13:00", 0.5), 1111 * size)
    elif what == "event":
        w.readings("1001", w.period(f"2025-0{month}-15 14:00", 1), 900 + 37 * size)
    elif what == "price":
        w.prices("real_time", f"2025-0{month}-15 14:00", [33 * size])
    elif what == "terms" and not contract.terms.model.objects.filter(effective_on=date(2025, month, size)).exists():
        w.new_terms(Contract.objects.get(), f"2025-0{month}-0{size}", firm_kw=850 + 31 * size)
    elif what == "reverse" and (last := Import.objects.filter(status="imported", applied__gt=4).first()):
        reverse(last, reason="Wrong", **w.LATER)
    elif what == "strike" and month in events:
        strike_event(events.pop(month), reason="Wrong", **w.LATER)
    elif what == "figures" and not BillingFigures.objects.filter(month__month=month).exists():
        figures = {"billing_demand_kw": 1000 * size, "other_charges": 10_000 * size}
        save_figures(BillingFigures(contract=contract, month=date(2025, month, 1), **figures), **w.LATER)


def totals(statements):
    found = Counter()
    for line in StatementLine.objects.filter(statement__in=statements).select_related("statement"):
        found[line.statement.month, line.code] += line.amount
    return {key: amount for key, amount in found.items() if amount}


def history_of(tariff, corrections, *, issuing):
    """The same data either way; but one is issued and put right as it goes, and the other settled once at the end."""
    with transaction.atomic():
        contract = w.contract(
            w.program(tariff), history=w.history("2025-05", 3, credit=9000, credited_kw=2000, billing_demand_kw=3000)
        )
        w.readings("1001", "2025-06 2025-08", 4000, [(f"2025-0{month}-15 14:00", "15:00", 1050) for month in (6, 7, 8)])
        events = {}
        for month in (6, 7, 8):
            w.prices("real_time", f"2025-0{month}-15 14:00", [200])
            proposal = Proposal(contract.program, "emergency", w.period(f"2025-0{month}-15 14:00", 1))
            events[month] = record_event(proposal, called_at=w.at(f"2025-0{month}-15 09:00"), **w.LATER)

        def put_right():
            settle_out_of_date(contract.program_id, [contract.pk], **w.LATER)
            assert issue_statements(list(Statement.objects.values_list("pk", flat=True)), **w.LATER).problems == []

        if issuing:
            w.settle(contract, "2025-06 2025-08")
            put_right()
        for what, month, size, settle_now in corrections:
            correct(contract, events, what, month, size)
            if issuing and settle_now:
                put_right()
        if issuing:
            put_right()
        else:
            w.settle(contract, "2025-06 2025-08")
        result = totals(Statement.objects.filter(status="issued" if issuing else "draft"))
        transaction.set_rollback(True)
    return result


@pytest.mark.slow
@settings(max_examples=16)
@given(st.sampled_from(["irp-d-rider", "elr-2016"]), CORRECTIONS)
def test_after_any_corrections_the_issued_lines_add_up_to_one_fresh_settlement(tariff, corrections):
    fresh = history_of(tariff, corrections, issuing=False)
    assert {month.month for month, _ in fresh} == {6, 7, 8}
    assert history_of(tariff, corrections, issuing=True) == fresh


def test_manual_lines_and_waivers_need_a_reason_and_show_it(contract):
    penalty = w.issue(w.settle(contract)).lines.get(code="failure_penalty")
    with pytest.raises(Refusal, match="Give the reason"):
        waive(penalty, reason=" ", **w.LATER)
    with pytest.raises(Refusal, match="Give the reason"):
        add_manual_line(contract, month=JUNE, title="Diverted supply", amount=Decimal(-70), reason="", **w.LATER)
    waive(penalty, amount=Decimal(250), reason="First offence", **w.LATER)
    line = add_manual_line(
        contract, month=JUNE, title="Diverted supply", amount=Decimal(-70), reason="Hospital", **w.LATER
    )
    adjustment = w.issue(w.settle(contract))
    assert w.amounts(adjustment) == {"waiver": "-250.00", "manual": "-70.00"}
    assert "Reason: First offence" in adjustment.lines.get(code="waiver").formula
    withdraw_manual_line(line, reason="Wrong customer", **w.LATER)
    assert w.amounts(w.settle(contract)) == {"manual": "70.00"}


def test_a_waiver_never_pays_more_than_its_charge_as_corrected(contract):
    penalty = w.issue(w.settle(contract)).lines.get(code="failure_penalty")
    for _ in range(2):
        waive(penalty, reason="Storm", **w.LATER)
    assert w.amounts(w.issue(w.settle(contract))) == {"waiver": "-600.00"}
    w.readings("1001", w.period(*EVENT), 1000)
    assert w.amounts(w.settle(contract)) == {"failure_penalty": "-600.00", "waiver": "600.00"}


def test_an_upheld_dispute_waives_the_penalty_and_tells_the_customer(contract):
    statement = w.issue(w.settle(contract))
    with pytest.raises(Refusal, match="Only a penalty"):
        open_dispute(statement.lines.get(code="demand_credit"), grounds="Too small", **w.LATER)
    dispute = open_dispute(statement.lines.get(code="failure_penalty"), grounds="The meter was faulty.", **w.LATER)
    resolve_dispute(dispute, uphold=True, answer="Tested, and it was.", **w.LATER)
    assert w.amounts(w.settle(contract)) == {"waiver": "-600.00"}
    assert "was upheld. Tested, and it was." in contract.notices.first().text
    with pytest.raises(Refusal, match="already upheld"):
        resolve_dispute(dispute, uphold=True, answer="Again", **w.LATER)


def test_nothing_is_posted_twice_and_a_draft_is_not_posted_at_all(contract):
    w.issue(w.settle(contract))
    july = w.settle(contract, "2025-07")
    assert post_statements(**w.LATER).total == Decimal("-32240.00")
    with pytest.raises(Refusal, match="already been posted"):
        post_statements(**w.LATER)
    w.issue(july)
    second = post_statements(**w.LATER)
    assert (second.number, [posting.statement for posting in second.postings.all()]) == (2, [july])


def test_a_run_whose_worker_died_is_taken_up_after_its_lease(
    contract, monkeypatch, django_capture_on_commit_callbacks, woken
):
    w.contract(contract.program, "1002")
    monkeypatch.setattr(runs, "_STATEMENTS_IN_A_PART", 1)
    now = w.LATER["at"]
    with django_capture_on_commit_callbacks(execute=True):
        run = runs.start_settling(Contract.objects.all(), first=JUNE, last=JUNE, **w.LATER)
    assert woken == ["billing.tasks.work"] * 2
    RunPart.objects.filter(pk=run.parts.first().pk).update(due_at=now + timedelta(seconds=60))
    while runs.do_a_part(lambda: now):
        pass
    assert (progress(run).done, progress(run).size) == (1, 2)
    runs.do_a_part(lambda: now + timedelta(seconds=60))
    assert progress(run).summary == "1 held and 1 ready"
    assert Settlement.objects.count() == 2


def test_waiving_all_of_an_adjustments_line_waives_only_what_it_added(contract):
    w.issue(w.settle(contract))
    w.readings("1001", w.period(*EVENT), 1600)  # 300 kWh more × $0.40 = $120.
    waive(w.issue(w.settle(contract)).lines.get(code="failure_penalty"), reason="Found late", **w.LATER)
    assert w.amounts(w.settle(contract)) == {"waiver": "-120.00"}


def test_a_line_that_only_lowers_a_credit_cannot_be_waived(contract):
    w.issue(w.settle(contract))
    save_figures(BillingFigures(contract=contract, month=JUNE, billing_demand_kw=Decimal(4000)), **w.LATER)
    with pytest.raises(Refusal, match="lowers a credit"):
        waive(w.issue(w.settle(contract)).lines.get(code="demand_credit"), reason="Found late", **w.LATER)
