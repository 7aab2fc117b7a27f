"""The demo in Chromium, with its real workers."""

import csv
import json
import re
from datetime import datetime, timedelta
from decimal import Decimal

from playwright.sync_api import expect

from tests.journeys.steps import follow, press
from tests.support.servers import wait_for
from tests.support.world import NEW_YORK


def in_days(days, hour):
    return f"{datetime.now(NEW_YORK) + timedelta(days=days):%Y-%m-%d}T{hour}"


def link_in_mailbox(operator, address, subject):
    def arrived():
        operator.goto(f"/admin/notifications/keptmail/?q={address}")
        return operator.get_by_role("link", name=subject).count()

    wait_for(arrived, "a worker to send the notice")
    follow(operator, subject)
    return operator.locator("a[href*='/n/']").first.get_attribute("href")


def test_the_demos_last_month_is_issued_and_its_bundles_replay_to_the_total_of_its_csv(demo, tmp_path):
    month = f"{datetime.now(NEW_YORK).replace(day=1) - timedelta(days=1):%Y-%m}"
    with (tmp_path / demo.run("export", "--month", month, "--out", tmp_path).stdout.strip()).open(
        encoding="utf-8"
    ) as file:
        rows = list(csv.DictReader(file))
    assert {row["status"] for row in rows} == {"issued"}
    assert {"failure_penalty", "replacement_energy", "ebt_charge", "credit_clawback", "energy_critical_peak"} <= {
        row["code"] for row in rows
    }
    bundles = demo.run("export", "--month", month, "--format", "bundle", "--out", tmp_path).stdout.split()
    replayed = [
        json.loads(line)["statements"][0] for line in demo.run("replay", "--json", *bundles).stdout.splitlines()
    ]
    assert len(replayed) == len({row["statement"] for row in rows})
    assert sum(Decimal(each["total"]) for each in replayed) == sum(Decimal(row["amount"]) for row in rows)


def test_an_operator_is_refused_calls_sees_the_acknowledgement_and_extends(visit):
    operator = visit("operator")
    follow(operator, "Discretionary interruption", exact=True)
    operator.get_by_label("Start").fill(in_days(10, "14:00"))
    operator.get_by_label("End").fill(in_days(10, "15:30"))
    expect(operator.locator("[aria-live]").get_by_text("must last at least 3 hours")).to_be_visible()
    press(operator, "Review the call")
    expect(operator.get_by_role("alert")).to_contain_text("must keep to the clock hour")
    operator.get_by_label("End").fill(in_days(10, "17:00"))
    press(operator, "Review the call")
    operator.get_by_role("button", name="Call it and notify 3 customers").dblclick()
    expect(operator.get_by_text("0 of 3 acknowledged")).to_be_visible()
    event_page = operator.url

    phone = visit(phone=True)
    phone.goto(link_in_mailbox(operator, "desk@birch.example", "14:00-17:00"))
    expect(phone.get_by_text("Reduce load to 1,000 kW or less")).to_be_visible()
    operator.goto(event_page)
    press(phone, "Acknowledge")
    expect(phone.get_by_role("status")).to_contain_text("Acknowledged")
    expect(operator.get_by_text("1 of 3 acknowledged")).to_be_visible()

    follow(operator, "Extend")
    press(operator, "Extend and notify customers")
    expect(operator.get_by_text("revision 1 only")).to_be_visible()
    phone.reload()
    expect(phone.get_by_text("has changed since this link was sent")).to_be_visible()


def test_a_customer_acknowledges_and_nominates_by_keyboard_on_a_phone(visit):
    phone = visit("glassworks", phone=True)
    expect(phone.get_by_role("timer").first).to_contain_text("Starts in")
    phone.get_by_role("button", name="Acknowledge").first.focus()
    phone.keyboard.press("Enter")
    expect(phone.get_by_role("status")).to_contain_text("Acknowledged")
    phone.get_by_label("kW from 15:00").fill("2000")
    phone.keyboard.press("Enter")
    expect(phone.get_by_text(re.compile(r"buying 2,000 kW from 15:00 E.T, for \$520.00"))).to_be_visible()
    assert phone.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_customer_accepts_an_offer(visit):
    operator = visit("operator")
    follow(operator, "Supplemental interruption", exact=True)
    operator.get_by_label("Start").fill(in_days(12, "10:00"))
    operator.get_by_label("End").fill(in_days(12, "12:00"))
    operator.get_by_label("Dogwood Paper Mill").check()
    operator.get_by_label("Requested capacity").fill("3000")
    operator.get_by_label("Price").fill("0.12")
    press(operator, "Review the call")
    press(operator, "Call it and notify 1 customer")

    phone = visit("papermill", phone=True)
    expect(phone.get_by_text("Will you cut 3,000 kW")).to_be_visible()
    press(phone, "Accept the offer")
    expect(phone.get_by_text("You agreed to cut 3,000 kW")).to_be_visible()
    expect(operator.locator(".fl-badge", has_text="accepted")).to_be_visible()


def test_one_corrected_reading_in_an_issued_month_leads_to_an_adjustment(visit):
    analyst = visit("analyst")
    analyst.goto("/admin/billing/statement/month-end/?q=4001")
    follow(analyst, re.compile(r"^Statement \d"))
    statement = analyst.url
    follow(analyst, "Readings")
    analyst.locator("a.fl-day").nth(1).click()
    row = analyst.get_by_role("row", name=re.compile(r"^03:00"))
    was = Decimal(re.search(r"([\d.]+) kWh", row.inner_text())[1])
    row.get_by_role("link", name="Correct").click()
    analyst.get_by_label("New reading").fill(str(was + 1000))
    analyst.get_by_label("Reason").fill("The meter was read again")
    press(analyst, "Correct a reading")

    analyst.goto(statement)
    expect(analyst.get_by_text("Out of date.")).to_be_visible()
    follow(analyst, "Settle again")
    press(analyst, "Settle again")
    expect(analyst.get_by_text("The meter was read again")).to_be_visible()
    # 1,000 kWh at 03:00: low-cost energy at 3.53292¢ in summer, the second block at 0.57028¢ otherwise.
    is_summer = (datetime.now(NEW_YORK).replace(day=1) - timedelta(days=1)).month in (6, 7, 8, 9)
    total = Decimal(analyst.locator(".fl-figure").inner_text().removeprefix("$"))
    assert abs(total - Decimal("35.3292" if is_summer else "5.7028")) < Decimal("0.01")
    follow(analyst, "Approve and issue")
    press(analyst, "Approve and issue")
    expect(analyst.get_by_role("heading", level=1)).to_contain_text(re.compile(r"Adjustment \d+"))


def test_month_end_settles_in_a_worker_and_posts_nothing_new(visit):
    analyst = visit("analyst")
    analyst.goto("/admin/billing/statement/month-end/")
    follow(analyst, "Settle", exact=True)
    press(analyst, "Settle")
    expect(analyst.get_by_role("status")).to_contain_text(re.compile(r"Done. \d+ issued\."))


def test_an_emergency_can_be_ended_and_another_is_three_clicks_from_home(visit, demo):
    operator = visit("operator")
    follow(operator, "Emergency interruption", exact=True)
    operator.get_by_label("Start").fill(f"{datetime.now(NEW_YORK):%Y-%m-%dT%H:%M}")
    press(operator, "Review the call")
    press(operator, "Call it and notify")
    expect(operator.locator("h2 .fl-live")).to_be_visible()
    follow(operator, "End early")
    press(operator, "End and notify customers")
    expect(operator.locator("h2 .fl-ended")).to_be_visible()
    assert link_in_mailbox(operator, "desk@cedar.example", "All clear")

    operator.goto("/admin/")
    follow(operator, "Emergency interruption", exact=True)
    press(operator, "Review the call")
    press(operator, "Call it and notify")
    expect(operator.get_by_text("0 of 3 acknowledged")).to_be_visible()
