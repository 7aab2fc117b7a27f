"""Putting an issued month right, in Chromium."""

import json
import re
from datetime import UTC, datetime, timedelta

import httpx
from playwright.sync_api import expect

from tests.journeys.steps import follow, press

# ELR at $3 a kWh of excess. The meter was exchanged on June 16 for one that reads a 600th, and nobody said so.
_AN_ISSUED_JUNE = """
    from billing.operations.entries import waive

    program = w.program("elr-2016")
    contract = w.contract(program, "9001", voltage="transmission", history=w.history("2025-05", 12, credit=40000))
    w.readings("9001", "2025-06", 5000, [("2025-06-24 14:00", 2, 1200)])
    w.Meter.objects.create(number="00772")
    w.readings("00772", "2025-06", 10, [("2025-06-24 14:00", 2, 3)])
    w.prices("real_time", "2025-06-24 14:00", ["997.4"] * 2)
    event = w.call(program, "emergency", "2025-06-24 14:00", 2)
    waive(w.settle(contract).lines.get(code="credit_clawback"), reason="A first failure", **w.LATER)
    w.issue(w.settle(contract))
    print(json.dumps([contract.pk, event.pk]))
"""


def test_a_meter_is_exchanged_and_a_waived_event_corrected_and_the_adjustment_has_only_the_difference(visit, demo):
    contract, event = demo.python(_AN_ISSUED_JUNE)

    rates = visit("rates")
    rates.goto(f"/admin/dr_programs/contract/{contract}/change/")
    follow(rates, "Exchange a meter")
    rates.get_by_label("Number of the new meter").fill("772")
    rates.get_by_label("Multiplier of the new meter").fill("600")
    rates.get_by_label("Exchanged at").fill("2025-06-16T10:30")
    press(rates, "Exchange it")
    expect(rates.get_by_role("alert")).to_contain_text("00772")
    rates.get_by_label("Number of the new meter").fill("00772")
    press(rates, "Exchange it")
    # A peak of 6,000 kW adds $5,000 to the credit and to its forfeit. 600 kW more for 2 hours is $3,600.
    expect(rates.get_by_role("row", name="June 2025")).to_contain_text("$3,600.00 charged")
    rates.get_by_role("button", name="Save the change").dblclick()
    expect(rates.get_by_text("Meter 00772 counts from")).to_be_visible()
    expect(rates.get_by_text("Refused")).to_have_count(0)

    operator = visit("operator")
    operator.goto(f"/admin/dr_programs/event/{event}/change/")
    follow(operator, "Correct the times")
    operator.get_by_label("End").fill("2025-06-24T15:30")
    operator.get_by_label("Reason").fill("The all-clear came at 15:30")
    press(operator, "Correct the times")
    press(operator, "Save the change")
    expect(operator.get_by_text("Corrected to")).to_be_visible()

    analyst = visit("analyst")
    analyst.goto("/admin/billing/statement/month-end/?month=2025-06")
    follow(analyst, "Settle what is out of date")
    press(analyst, "Settle what is out of date")
    follow(analyst, re.compile("Draft adjustment"))
    expect(analyst.get_by_text("The all-clear came at 15:30").first).to_be_visible()
    # 800 kW × 1.5 h × $3, less the $1,200 that was billed. The $480,000 stays waived.
    expect(analyst.locator(".fl-figure")).to_have_text("$2,400.00")


def test_a_chunked_request_to_end_an_emergency_later_does_not_end_it_now(demo):
    token = demo.run("token", "make", "operator", "--name", "Control room").stdout.strip()
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    with httpx.Client(base_url=f"{demo.url}/api/v1/", headers=headers, trust_env=False, timeout=60) as api:
        now, later, end = (datetime.now(UTC).replace(microsecond=0) + timedelta(hours=n) for n in range(3))
        times = {"starts_at": now.isoformat(), "ends_at": end.isoformat()}
        event = api.post("events/", json={"program": 1, "kind": "emergency", **times}).json()
        body = json.dumps({"ends_at": later.isoformat()}).encode()
        too_long = api.post(f"events/{event['id']}/end/", content=iter([body, b" " * 2_622_000]))
        assert (too_long.status_code, api.get(f"events/{event['id']}/").json()["revision"]) == (411, 1)
        ended = api.post(f"events/{event['id']}/end/", content=iter([body[:9], body[9:]]))
    assert ended.is_success, ended.text
    assert (ended.json()["status"], datetime.fromisoformat(ended.json()["ends_at"])) == ("live", later)
