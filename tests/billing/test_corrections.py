"""Putting events and contracts right without losing what people decided.

On ELR, a plant of 5,000 kW earns $20,000 a month. In an emergency it uses 200 kW too much, at $3 a kWh, and so also
owes back twelve months of $40,000.
"""

from datetime import date
from decimal import Decimal

import pytest

from billing.models import ManualLine, Statement
from billing.operations.entries import open_dispute, resolve_dispute, waive, withdraw_manual_line
from billing.operations.ownership import change_owner, redate_change_of_owner
from billing.operations.settlement import settle_out_of_date
from billing.queries.decisions import decisions_about
from billing.queries.review import exceptions_of
from dr_programs.models import Contact, Contract, Customer, LogEntry, Participation
from dr_programs.operations.calls import record_event
from dr_programs.operations.contracts import save_contract
from dr_programs.operations.corrections import correct_times, restore_event
from dr_programs.operations.participations import acknowledge, excuse
from dr_programs.operations.proposals import Proposal
from dr_programs.operations.replacement import nominate
from dr_programs.operations.revisions import strike_event
from dr_programs.refusals import Refusal
from firmload.mistakes import reinstate_contract, remove_mistake, void_contract
from tests.support import world as w
from tests.support.cases import assert_bundle_replays

pytestmark = pytest.mark.django_db

WHY = {"reason": "The log was misread", **w.LATER}
TIMES = ("2025-06-24 14:00", "16:00")
SHORTER = w.period("2025-06-24 14:00", "15:30")


@pytest.fixture
def contract():
    contract = w.contract(w.program("elr-2016"), voltage="transmission", history=w.history("2025-05", 12, credit=40000))
    w.readings("1001", "2025-06 2025-07", 5000, [(*TIMES, 1200), ("2025-07-08 14:00", 2, 1200)])
    for day in ("06-24", "07-08"):
        w.prices("real_time", f"2025-{day} 14:00", ["997.4"] * 2)
    return contract


def record(contract, period=None):
    proposal = Proposal(contract.program, "emergency", period or w.period(*TIMES))
    return record_event(proposal, called_at=w.at("2025-06-24 11:00"), **w.LATER)


def issue_waived(contract):
    waive(w.settle(contract).lines.get(code="credit_clawback"), reason="A first failure", **w.LATER)
    return w.issue(w.settle(contract))


def drafts(contract):
    settle_out_of_date(contract.program_id, [contract.pk], **w.LATER)
    unissued = Statement.objects.filter(settlement__contract=contract).exclude(status="issued")
    return {f"{statement.month:%b}": w.amounts(statement) for statement in unissued}


def end(contract, day, **acting):
    contract.ends_on = day and date.fromisoformat(day)
    return save_contract(contract, **acting or w.LATER)


class TestEvents:
    @pytest.mark.parametrize("is_called", [False, True])
    def test_a_waiver_stays_with_an_event_that_is_made_shorter(self, contract, is_called):
        event = w.call(contract.program, "emergency", *TIMES) if is_called else record(contract)
        issue_waived(contract)
        notices = contract.notices.count()
        correct_times(event, period=SHORTER, **WHY)
        # Half an hour less of 200 kW.
        assert drafts(contract) == {"Jun": {"ece_charge": "-300.00"}}
        assert "The log was misread" in Statement.objects.get(status="draft").causes[0]
        assert contract.notices.count() == notices

    def test_a_corrected_event_is_in_the_bundle_as_it_really_ran(self, contract, tmp_path):
        correct_times(w.call(contract.program, "emergency", *TIMES), period=SHORTER, **WHY)
        assert w.amounts(w.settle(contract))["ece_charge"] == "900.00"
        assert_bundle_replays(tmp_path, "2025-06")

    def test_a_waiver_goes_with_its_event_to_another_month(self, contract):
        event = record(contract)
        issue_waived(contract)
        w.issue(w.settle(contract, "2025-07"))
        correct_times(event, period=w.period("2025-07-08 14:00", 2), called_at=w.at("2025-07-08 11:00"), **WHY)
        # July takes back 11 months of $40,000 and June's $20,000.
        june = {"ece_charge": 1200, "credit_forfeit": 20000, "credit_clawback": 480000, "waiver": -480000}
        july = june | {"credit_clawback": 460000, "waiver": -460000}
        assert drafts(contract) == {
            "Jun": {code: f"{-amount}.00" for code, amount in june.items()},
            "Jul": {code: f"{amount}.00" for code, amount in july.items()},
        }

    def test_a_dispute_that_was_open_at_the_correction_can_still_be_upheld(self, contract):
        event = record(contract)
        dispute = open_dispute(w.issue(w.settle(contract)).lines.get(code="ece_charge"), grounds="No", **w.LATER)
        correct_times(event, period=SHORTER, **WHY)
        resolve_dispute(dispute, uphold=True, answer="Agreed", **w.LATER)
        assert drafts(contract) == {"Jun": {"ece_charge": "-300.00", "waiver": "-900.00"}}

    def test_nominations_prices_and_the_acknowledgement_go_with_an_event_to_another_day(self):
        contract = w.contract(w.program())
        w.readings("1001", "2025-06", 5000, [("2025-06-25 14:00", 3, 1000), ("2025-06-25 14:00", 1, 3000)])
        event = w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
        early = w.by("2025-06-24 09:00")
        nominate(part := event.participations.get(), hour=event.starts_at, kw=Decimal(2000), **early)
        acknowledge(part, revision=1, **early)
        correct_times(event, period=w.period("2025-06-25 14:00", 3), **WHY)
        # 4,000 kW × $8.21, and 2,000 kWh × $0.20.
        assert w.amounts(w.settle(contract)) == {"demand_credit": "-32840.00", "replacement_energy": "400.00"}
        assert Participation.objects.get().is_acknowledged

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            ({"period": w.period(*TIMES)}, "already has these times"),
            ({"reason": " "}, "Give the reason"),
            ({"period": w.period("2026-06-24 14:00", 2)}, "must be over too"),
            ({"period": w.period("2024-06-24 14:00", 2)}, "before customers were told"),
            ({"period": w.period("2025-06-24 11:30", 2)}, "notice"),
            ({"called_at": w.at("2025-06-24 13:00")}, "notice"),
        ],
    )
    def test_a_correction_that_cannot_be_right_or_leaves_the_tariff_is_refused(self, contract, change, words):
        event = record(contract)
        with pytest.raises(Refusal, match=words):
            correct_times(event, **{"period": SHORTER, **WHY} | change)
        event.refresh_from_db()
        assert (event.period, event.revision) == (w.period(*TIMES), 1)

    def test_an_event_that_is_corrected_to_another_day_has_the_contracts_of_that_day(self, contract):
        event = record(contract)
        end(contract, "2025-06-24")
        newcomer = w.contract(contract.program, "2002", starts_on="2025-06-25")
        correct_times(event, period=w.period("2025-06-25 14:00", 2), **WHY)
        assert event.participations.get().contract == newcomer
        correct_times(event, period=w.period(*TIMES), **WHY)
        assert event.participations.get().contract == contract

    def test_the_causes_end_with_the_correction_that_stands(self, contract):
        event = record(contract)
        w.issue(w.settle(contract))
        for period in (SHORTER, w.period(*TIMES), SHORTER):
            correct_times(event, period=period, **WHY)
        assert "14:00–15:30 EDT: Times corrected" in w.settle(contract).causes[-1]

    def test_a_running_event_is_not_corrected_as_nobody_would_be_told(self, contract):
        event = w.call(contract.program, "emergency", *TIMES)
        with pytest.raises(Refusal, match="extend it, or end it early"):
            correct_times(event, period=SHORTER, reason="Shorter", **w.by("2025-06-24 15:45"))

    def test_striking_names_what_it_undoes_and_restoring_brings_it_back(self, contract):
        event = record(contract)
        issue_waived(contract)
        assert decisions_about(event) == ["Plant 1001 (1001): Waiver of Credits clawed back, by tester."]
        restore_event(strike_event(event, **WHY), **WHY)
        assert drafts(contract) == {}

    def test_an_event_that_is_struck_and_recorded_again_warns_of_the_waiver_left_behind(self, contract):
        event = record(contract)
        issue_waived(contract)
        strike_event(event, **WHY)
        record(contract, SHORTER)
        assert "decision_struck" in [each.code for each in exceptions_of(w.settle(contract))]
        with pytest.raises(Refusal, match="overlap"):
            restore_event(event, **WHY)


class TestContractDates:
    def test_mistyping_the_end_and_clearing_it_keeps_an_excuse(self, contract):
        excuse(record(contract).participations.get(), reason="Our relay failed", **w.LATER)
        w.issue(w.settle(contract))
        end(contract, "2025-06-02")
        assert not contract.participations.exists()
        end(contract, None)
        assert (contract.participations.get().excuse, drafts(contract)) == ("Our relay failed", {})

    def test_an_end_is_not_moved_before_an_event_that_the_plant_was_called_to(self, contract):
        w.call(contract.program, "emergency", *TIMES)
        with pytest.raises(Refusal, match="must still cover"):
            end(contract, "2025-06-02")

    def test_an_obligation_ends_with_its_contract(self, contract):
        end(contract, "2025-06-24")
        w.readings("1001", w.period("2025-06-24 23:00", 1), 1000)
        w.call(contract.program, "emergency", "2025-06-24 23:00", 3)
        statement = w.settle(contract)
        assert (set(w.amounts(statement)), statement.outcomes[0]["failed"]) == (
            {"admin_charge", "program_credit"},
            False,
        )


class TestContractsEnteredByMistake:
    def test_one_with_nothing_issued_is_removed_and_the_log_keeps_what_went_with_it(self, contract):
        excuse(record(contract).participations.get(), reason="Our relay failed", **w.LATER)
        w.settle(contract)
        remove_mistake(contract, **WHY)
        assert (Contract.objects.count(), Statement.objects.count()) == (0, 0)
        assert (
            LogEntry.objects.filter(summary__contains="Our relay failed").filter(summary__contains="misread").exists()
        )

    def test_one_with_a_statement_is_voided_by_adjustments_and_can_be_reinstated(self, contract):
        w.issue(w.settle(contract))
        with pytest.raises(Refusal, match="Void it instead"):
            remove_mistake(contract, **WHY)
        void_contract(contract, **WHY)
        assert drafts(contract) == {"Jun": {"admin_charge": "-150.00", "program_credit": "20000.00"}}
        assert w.settle(contract, "2025-07") is None
        reinstate_contract(contract, **WHY)
        assert drafts(contract) == {}

    def test_a_void_contract_makes_room_for_the_right_one_and_is_called_to_nothing(self, contract):
        w.issue(w.settle(contract))
        void_contract(contract, **WHY)
        right = w.contract(contract.program)
        assert w.call(contract.program, "emergency", "2026-06-24 14:00", 2).participations.get().contract == right
        with pytest.raises(Refusal):
            reinstate_contract(contract, **WHY)

    def test_a_plant_that_was_called_is_told_when_its_contract_is_voided(self, contract):
        w.call(contract.program, "emergency", *TIMES)
        acting = w.by("2025-06-24 10:00")
        with pytest.raises(Refusal, match="must be told"):
            remove_mistake(contract, **acting)
        void_contract(contract, reason="Wrong account", **acting)
        assert [notice.topic for notice in contract.notices.order_by("pk")] == ["call", "cancellation"]


class TestChangeOfOwner:
    def hand_over(self, contract, day="2025-07-01", acting=w.LATER, **more):
        buyer = Customer(account="2002", name="Buyer")
        more = {"contacts": [Contact(name="Desk", address="desk@buyer.example")]} | more
        return change_owner(contract, customer=buyer, starts_on=date.fromisoformat(day), **more, **acting)

    def test_each_owner_has_its_own_days_and_the_new_one_owes_back_only_its_own_credits(self, contract):
        w.call(contract.program, "emergency", "2025-07-08 14:00", 2)
        new = self.hand_over(contract)
        assert w.amounts(w.settle(contract)) == {"admin_charge": "150.00", "program_credit": "-20000.00"}
        assert w.settle(contract, "2025-07") is None
        assert w.amounts(w.settle(new, "2025-07")) == {
            "admin_charge": "150.00",
            "program_credit": "-20000.00",
            "ece_charge": "1200.00",
            "credit_forfeit": "20000.00",
        }

    def test_a_month_that_was_issued_to_the_former_owner_is_taken_back_and_its_excuse_passes_on(self, contract):
        event = w.call(contract.program, "emergency", "2025-07-08 14:00", 2)
        excuse(event.participations.get(), reason="Our relay failed", **w.LATER)
        w.issue(w.settle(contract, "2025-07"))
        new = self.hand_over(contract)
        assert drafts(contract)["Jul"] == {"admin_charge": "-150.00", "program_credit": "20000.00"}
        assert w.amounts(w.settle(new, "2025-07")) == {"admin_charge": "150.00", "program_credit": "-20000.00"}

    def test_the_new_owner_is_called_to_a_coming_event_and_the_former_one_is_released(self, contract):
        w.call(contract.program, "emergency", "2025-07-08 14:00", 2, called="2025-06-30 09:00")
        new = self.hand_over(contract, acting=w.by("2025-06-30 10:00"))
        assert [list(each.notices.order_by("pk").values_list("topic", flat=True)) for each in (contract, new)] == [
            ["call", "cancellation"],
            ["call"],
        ]

    @pytest.mark.parametrize("is_called", [False, True])
    def test_correcting_the_day_passes_a_waiver_over_and_back(self, contract, is_called):
        w.call(contract.program, "emergency", *TIMES) if is_called else record(contract)
        waive(w.settle(contract).lines.get(code="ece_charge"), amount=Decimal(500), **WHY)
        new = self.hand_over(contract, "2025-06-26")
        w.issue(w.settle(contract), w.settle(new))
        redate_change_of_owner(new, starts_on=date(2025, 6, 16), **w.LATER)
        assert (drafts(contract)["Jun"]["waiver"], drafts(new)["Jun"]["waiver"]) == ("500.00", "-500.00")
        redate_change_of_owner(new, starts_on=date(2025, 6, 26), **w.LATER)
        assert (drafts(contract), drafts(new)) == ({}, {})

    @pytest.mark.parametrize("take_back", [remove_mistake, void_contract])
    def test_taking_the_new_owners_contract_back_returns_the_site_with_what_was_decided_meanwhile(
        self, contract, take_back
    ):
        event = w.call(contract.program, "emergency", *TIMES)
        issue_waived(contract)
        new = self.hand_over(contract, "2025-06-16")
        withdraw_manual_line(ManualLine.objects.get(contract=new), **WHY)
        take_back(new, **WHY)
        assert event.participations.get().contract.ends_on is None
        assert drafts(contract) == {"Jun": {"waiver": "480000.00"}}

    def test_the_day_is_not_moved_across_a_change_of_terms(self, contract):
        new = self.hand_over(w.new_terms(contract, "2025-06-20", firm_kw=900))
        with pytest.raises(Refusal, match="changed between the two days"):
            redate_change_of_owner(new, starts_on=date(2025, 6, 16), **w.LATER)

    def test_the_site_is_not_handed_over_so_late_that_nobody_would_be_bound_by_a_coming_event(self, contract):
        w.call(contract.program, "emergency", "2025-07-08 14:00", 2)
        with pytest.raises(Refusal, match="cannot be called in time"):
            self.hand_over(contract, acting=w.by("2025-07-08 13:00"))
        assert [notice.topic for notice in contract.notices.all()] == ["call"]

    def test_somebody_must_be_told_of_the_new_owners_events(self, contract):
        with pytest.raises(Refusal, match="Somebody must be told"):
            self.hand_over(contract, contacts=[])
        assert (Customer.objects.count(), Contract.objects.get().ends_on) == (1, None)
