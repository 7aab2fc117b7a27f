"""Home and Month end lead to whatever is still to be done."""

from datetime import date

import pytest
import time_machine
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from billing.operations.posting import post_statements
from billing.queries.month_end import month_contracts, month_counts
from dr_programs.models import Contract, Program, ProgramVersion, ReadingCycle, ReadingDate
from dr_programs.operations.cycles import save_cycle
from dr_programs.operations.programs import save_program, tariff_source
from firmload.roles import ANALYST, OPERATOR
from notifications.models import Delivery
from tests.support import world as w
from tests.support.notices import sweep

pytestmark = pytest.mark.django_db


def home(client):
    return client.get(reverse("admin:index")).context


def attention(client):
    return [item.message for item in home(client)["attention"] if not item.message.startswith("Stopped")]


def month_end(client, month):
    return client.get(reverse("admin:month_end"), {"month": month})


def test_home_follows_a_month_from_held_to_posted_and_on_to_its_adjustment(client):
    client.force_login(w.staff(ANALYST))
    contract = w.contract(w.program())
    w.settle(contract)
    assert attention(client) == ["1 statement held"]
    w.readings("1001", "2025-06", 5000)
    statement = w.settle(contract)
    assert attention(client) == ["1 draft to approve and issue"]
    w.issue(statement)
    assert "1 issued statement not yet posted to billing" in attention(client)
    post_statements(**w.LATER)
    sweep(w.LATER["at"])
    assert attention(client) == []
    w.readings("1001", "2025-06", 6000)
    assert attention(client) == ["1 settled month out of date"]
    assert "Settle what is out of date" in month_end(client, "2025-09").text
    w.settle(contract)
    assert attention(client) == ["1 draft to approve and issue"]
    assert month_end(client, "2025-09").context["other_months"] == [date(2025, 6, 1)]


def test_a_held_contract_says_why_with_a_link_to_its_fix(client):
    client.force_login(w.staff(ANALYST))
    w.settle(w.contract(w.program()))
    ((hold, fix),) = month_end(client, "2025-06").context["rows"][0]["holds"]
    assert (hold["code"], fix.url) == ("missing_readings", f"{reverse('admin:coverage')}?month=2025-06&q=1001")


def test_a_contract_is_due_in_the_months_of_its_reading_cycle():
    cycle = ReadingCycle(name="Cycle 7")
    dates = [ReadingDate(month=date(2025, month, 1), read_on=date(2025, month, 10)) for month in range(5, 10)]
    save_cycle(cycle, parts=dates, **w.by())
    w.contract(w.program(), starts_on="2025-06-20", fields={"cycle": cycle, "ends_on": date(2025, 7, 20)})
    # June's period closes on June 10, before it starts; July 10 to 20 is in August's.
    assert [month for month in range(6, 10) if month_contracts(date(2025, month, 1), "unsettled")] == [7, 8]


def test_home_shows_the_mw_not_in_an_event_and_who_has_not_answered(client):
    program = w.contract(w.program()).program
    w.call(program, "emergency", "2025-06-24 14:00", 2, called="2025-06-24 13:00")
    with time_machine.travel(w.at("2025-06-24 13:01"), tick=False) as clock:
        client.force_login(w.staff(OPERATOR))
        assert (home(client)["available_mw"], attention(client)) == (5, ["1 notice not yet acknowledged"])
        clock.move_to(w.at("2025-06-24 14:00"))
        sweep("2025-06-24 14:00")
        assert home(client)["available_mw"] == 0
        assert attention(client) == ["1 notice that no contact has answered: phone the customer"]


def test_the_calendar_shows_an_event_and_the_planner_passes_over_a_program_yet_to_begin(client):
    program = w.contract(w.program()).program
    event = w.call(program, "emergency", "2025-06-24 14:00", 2)
    version = ProgramVersion(source=tariff_source("elr-2016"), effective_on=date(2026, 1, 1))
    save_program(Program(name="Next year", price_node=program.price_node), parts=[version], **w.by())
    w.prices("day_ahead", "2025-06-25 00:00", [30] * 14 + [300] * 4 + [30] * 6)
    with time_machine.travel(w.at("2025-06-24 09:00"), tick=False):
        client.force_login(w.staff(OPERATOR))
        assert reverse("admin:event", args=[event.pk]) in client.get(reverse("admin:calendar")).text
        assert (
            reverse("admin:call_event", args=[program.pk, "discretionary"]) in client.get(reverse("admin:planner")).text
        )


def test_month_ends_counts_are_the_lengths_of_its_lists():
    cycle, program = ReadingCycle(name="Cycle 7"), w.program()
    save_cycle(cycle, parts=[ReadingDate(month=date(2025, n, 1), read_on=date(2025, n, 10)) for n in (5, 6)], **w.by())
    w.contract(program, "due")
    w.contract(program, "cycle", fields={"cycle": cycle})
    w.contract(program, "after-its-period", starts_on="2025-06-20", fields={"cycle": cycle})
    w.contract(program, "left", fields={"ends_on": date(2025, 5, 31)})
    w.contract(program, "later", settled_from="2025-07")
    w.contract(program, "billed-elsewhere", history=w.history("2025-06", 1, credit=0))
    w.settle(ended := w.contract(program, "settled-then-ended"))
    Contract.objects.filter(pk=ended.pk).update(ends_on=date(2025, 5, 31))
    june = date(2025, 6, 1)
    counts = month_counts(june, Q())
    assert counts == {state: month_contracts(june, state).count() for state in counts}
    assert (counts["unsettled"], counts["held"]) == (2, 1)


def test_home_stops_counting_at_a_number_and_says_so(client, monkeypatch):
    monkeypatch.setattr("firmload.attention.MOST_COUNTED", 2)
    client.force_login(w.staff(ANALYST))
    program = w.program()
    for account in "123":
        w.settle(w.contract(program, account))
    assert attention(client) == ["2 statements or more held"]


def test_home_does_not_send_an_operator_to_a_statements_notice_that_it_may_not_see(client):
    contract = w.contract(w.program())
    w.readings("1001", "2025-06", 5000)
    w.issue(w.settle(contract))
    Delivery.objects.update(status="failed", due_at=timezone.now())
    for role, is_told in ((OPERATOR, False), (ANALYST, True)):
        client.force_login(w.staff(role))
        assert any("could not be delivered" in each for each in attention(client)) == is_told
