"""What is shown before a month is issued, and before a change reaches one that was. ELR pays $5 for each kW."""

import html
import io
import re
from decimal import Decimal

import pytest
import time_machine
from django.core.management import call_command
from django.urls import reverse

from billing.charges import settlement
from billing.charges.oddities import unusual_total
from billing.models import ManualLine, OutOfDate, Statement
from billing.operations import impact
from billing.operations.entries import waive, withdraw_manual_line
from billing.operations.settlement import settle_contracts
from dr_programs.models import Contract, LogEntry
from dr_programs.operations.corrections import correct_times
from dr_programs.operations.meters import change_multiplier
from dr_programs.operations.participations import excuse
from firmload.roles import ANALYST, OPERATOR, RATES
from tests.api.callers import Caller
from tests.support import world as w
from tests.support.forms import as_shown

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

EMERGENCY = ("2025-06-24 14:00", "16:00")


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(impact, "MOST_SECONDS", 3600)
    with time_machine.travel(w.at("2025-09-02 09:00"), tick=False):
        yield


@pytest.fixture
def plants():
    """Both earn $20,000. In the emergency, 1002 uses 200 kW too much at $3 a kWh, and owes back 12 × $20,000."""
    program, contracts = w.program("elr-2016"), []
    for account, kw in (("1001", 1000), ("1002", 1200)):
        history = w.history("2025-05", 12, credit=20000)
        contracts.append(w.contract(program, account, voltage="transmission", history=history))
        w.readings(account, "2025-06 2025-07", 5000, [(*EMERGENCY, kw)])
    w.prices("real_time", EMERGENCY[0], ["997.4"] * 2)
    w.call(program, "emergency", *EMERGENCY)
    for contract in contracts:
        w.settle(contract)
    return contracts


def text(response):
    assert (response.status_code, "&lt;p&gt;" in response.text) == (200, False)
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", response.text)).split())


def test_the_review_gives_gross_amounts_and_only_the_draft_that_needs_reading(plants):
    review = Caller(w.staff(ANALYST)).get("month-end/review/", month="2025-06")
    # Penalties of $1,200, $20,000 and $240,000, and two charges of $150.
    assert [review[name] for name in ("charges", "penalties", "credits", "net")] == [
        *("261500.00", "261200.00", "-40000.00", "221500.00")
    ]
    (draft,) = review["first_exceptions"]
    assert draft["account"] == "1002"
    assert {"penalty", "unusual_total", "may_remove"} <= {each["code"] for each in draft["exceptions"]}


@pytest.mark.parametrize("page", ["month_end", "issue"])
def test_month_end_and_approval_show_the_exceptions(plants, client, page):
    client.force_login(w.staff(ANALYST))
    shown = text(client.get(reverse(f"admin:{page}"), {"month": "2025-06"}))
    assert "Credits clawed back: $240,000.00" in shown
    assert "It comes to $241,350.00, where -$20,000.00 is usual" in shown.replace("−", "-")


def test_the_drafts_without_exceptions_can_be_issued_alone(plants):
    call_command(
        "issue", "--month", "2025-06", "--skip-exceptions", stdout=io.StringIO(), stderr=(err := io.StringIO())
    )
    assert dict(Statement.objects.values_list("account", "status")) == {"1001": "issued", "1002": "draft"}
    assert "Credits clawed back: $240,000.00. [penalty]" in err.getvalue()


def test_approval_says_when_a_draft_is_out_of_date_and_when_it_was_replaced_meanwhile(plants, client):
    client.force_login(w.staff(ANALYST))
    url = reverse("admin:issue") + "?month=2025-06"
    w.readings("1002", w.period(*EMERGENCY), 1300)
    assert "1 draft is out of date" in text(page := client.get(url))
    w.settle(plants[1])
    assert "Left out: 1 draft" in text(
        client.post(url, {"newest": page.context["form"]["newest"].value()}, follow=True)
    )


@pytest.mark.parametrize(
    ("total", "earlier", "is_unusual"),
    [
        (-29000, [-20000, -20000, 400000], False),
        (-31000, [-20000, -20000, 400000], True),
        (-90, [-5], False),
        (99000, [], False),
        (479644, [], True),
    ],
)
def test_a_total_is_unusual_if_far_from_the_median_in_share_and_in_dollars(total, earlier, is_unusual):
    assert bool(list(unusual_total(Decimal(total), [Decimal(each) for each in earlier]))) == is_unusual


def test_an_unforeseen_error_holds_its_own_contract_and_no_other(plants, monkeypatch):
    def fail_for_one(obligation, sheet):
        if sheet.basis.load.meters[0].number == "1001":
            raise ZeroDivisionError("no kW")

    monkeypatch.setattr(settlement, "measure_reduction", fail_for_one)
    months = {"first": Statement.objects.first().month, "last": Statement.objects.first().month}
    settle_contracts(plants[0].program_id, [each.pk for each in plants], **months, **w.LATER)
    held, settled = Statement.objects.order_by("account")
    assert (w.codes(held.holds), settled.total) == (["unexpected_error"], Decimal("241350.00"))
    assert "ZeroDivisionError: no kW" in held.holds[0]["message"]
    monkeypatch.undo()
    assert w.settle(plants[0]).total == Decimal("-19850.00")


class TestBeforeAChangeIsSaved:
    @pytest.fixture
    def contract(self, plants):
        w.settle(plants[0], "2025-07")
        w.issue(*Statement.objects.filter(status="draft"))
        return plants[0]

    def multiplier(self, client, contract, **more):
        form = {"meter": contract.meters.get().meter_id, "multiplier": "1.1", "starts_at": "2025-07-01T00:00"}
        return client.post(reverse("admin:change_multiplier", args=[contract.pk]), form | more)

    def token(self, response):
        return re.search(r'name="reviewed" value="(\w+)"', response.text)[1]

    def test_the_months_and_dollars_are_shown_and_nothing_is_stored_until_they_are_confirmed(self, client, contract):
        client.force_login(w.staff(RATES))
        entries, statements = LogEntry.objects.count(), Statement.objects.count()
        shown = self.multiplier(client, contract)
        # 500 kW more.
        assert "July 2025 1 $2,500.00 credited to customers" in text(shown)
        assert "June 2025" not in text(shown)
        assert (LogEntry.objects.count(), Statement.objects.count()) == (entries, statements)
        assert (contract.meters.count(), OutOfDate.objects.count()) == (1, 0)
        assert self.multiplier(client, contract, reviewed=self.token(shown)).status_code == 302
        assert w.settle(contract, "2025-07").total == Decimal("-2500.00")

    def test_a_form_that_is_edited_after_its_review_is_reviewed_again(self, client, contract):
        client.force_login(w.staff(RATES))
        token = self.token(self.multiplier(client, contract))
        assert "$5,000.00 credited" in text(self.multiplier(client, contract, multiplier="1.2", reviewed=token))

    def test_a_change_to_months_that_were_not_issued_is_saved_at_once(self, client, contract):
        client.force_login(w.staff(RATES))
        assert self.multiplier(client, contract, starts_at="2025-08-15T00:00").status_code == 302

    def test_the_contracts_own_form_is_reviewed_too(self, client, contract):
        client.force_login(w.staff(RATES))
        url = reverse("admin:dr_programs_contract_change", args=[contract.pk])
        typed = as_shown(client.get(url)) | {"terms-0-firm_kw": "1100"}
        shown = client.post(url, typed)
        # 100 kW less, in each of two months.
        assert "In all $1,000.00 charged to customers" in text(shown)
        assert client.post(url, typed | {"reviewed": self.token(shown)}).status_code == 302
        assert Contract.objects.get(pk=contract.pk).terms.get().firm_kw == 1100

    def test_an_operator_sees_round_dollars_for_an_event(self, client, contract):
        client.force_login(w.staff(OPERATOR))
        url = reverse("admin:correct_event", args=[contract.participations.get().event_id])
        shown = text(client.post(url, {"start": "2025-06-24T14:00", "end": "2025-06-24T15:30", "reason": "Misread"}))
        # Half an hour of 200 kW.
        assert "June 2025 2 About $300 credited to customers" in shown

    def test_a_move_to_another_day_is_questioned(self, client, contract):
        client.force_login(w.staff(OPERATOR))
        url = reverse("admin:correct_event", args=[contract.participations.get().event_id])
        shown = text(client.post(url, {"start": "2025-07-24T14:00", "end": "2025-07-24T16:00", "reason": "Misread"}))
        assert "moves the event by 30 days" in shown

    def test_the_events_and_decisions_that_a_contract_would_leave_are_named(self, client, contract):
        excuse(contract.participations.get(), reason="Told late", **w.LATER)
        client.force_login(w.staff(RATES))
        url = reverse("admin:dr_programs_contract_change", args=[contract.pk])
        shown = text(client.post(url, as_shown(client.get(url)) | {"ends_on": "2025-06-02"}))
        assert "Tue Jun 24, 2025 14:00–16:00 EDT. Excused. Told late" in shown


class TestFormsThatAreLateOrSentTwice:
    def test_a_contracts_form_does_not_put_back_a_multiplier_that_was_corrected_meanwhile(self, client, plants):
        client.force_login(w.staff(RATES))
        url = reverse("admin:dr_programs_contract_change", args=[plants[0].pk])
        form = as_shown(page := client.get(url)) | {"seen": page.context["seen"], "contacts-0-name": "Gate"}
        change_multiplier(plants[0], meter=plants[0].meters.get().meter, multiplier=Decimal(2), **w.LATER)
        assert "changed after you opened the page" in text(client.post(url, form))
        form = as_shown(page := client.get(url)) | {"seen": page.context["seen"], "contacts-0-name": "Gate"}
        assert client.post(url, form).status_code == 302
        assert (plants[0].meters.get().multiplier, plants[0].contacts.get().name) == (2, "Gate")

    def test_a_correction_does_not_put_back_the_times_of_before_another(self, client, plants):
        client.force_login(w.staff(OPERATOR))
        event = plants[0].participations.get().event
        seen = client.get(url := reverse("admin:correct_event", args=[event.pk])).context["seen"]
        correct_times(event, period=w.period(EMERGENCY[0], 1), reason="Misread", **w.LATER)
        form = {"start": "2025-06-24T14:30", "end": "2025-06-24T16:00", "reason": "Late", "seen": seen}
        assert "changed after you opened the page" in text(client.post(url, form))

    @pytest.mark.parametrize("amount", ["", "100"])
    def test_a_waiver_is_entered_once(self, client, plants, amount):
        client.force_login(w.staff(ANALYST))
        line = w.issue(w.settle(plants[1])).lines.get(code="credit_clawback")
        url = reverse("admin:waive", args=[line.statement_id, line.pk])
        first, second = (client.post(url, {"amount": amount, "reason": "Agreed"}) for _ in range(2))
        assert (first.status_code, "already" in text(second), ManualLine.objects.count()) == (302, True, 1)

    def test_no_second_waiver_lies_hidden_behind_one_in_full(self, plants):
        line = w.issue(w.settle(plants[1])).lines.get(code="credit_clawback")
        first, _ = (waive(line, reason=reason, **w.LATER) for reason in ("Agreed", "Agreed again"))
        w.issue(w.settle(plants[1]))
        withdraw_manual_line(first, reason="Not agreed", **w.LATER)
        (line,) = w.settle(plants[1]).lines.all()
        assert (line.title, line.amount) == ("Reversed: Waived: Credits clawed back", 240000)
