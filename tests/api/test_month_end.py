"""From readings to the posting batch, under Rider IRP-D, with firm load of 1,000 kW."""

import csv
import io

import pytest
from django.utils import timezone

from billing.operations.runs import do_a_part
from tests.api.callers import Caller
from tests.api.utility import meter_file
from tests.support import world

pytestmark = pytest.mark.django_db

JULY_1 = {"meter": "1001", "starts_at": "2025-07-01T00:00:00-04:00", "ends_at": "2025-07-01T01:30:00-04:00"}


@pytest.fixture
def contract():
    return world.contract(world.program())


def series(values, starts_at=JULY_1["starts_at"], **more):
    return [{"meter": "1001", "starts_at": starts_at, "minutes": 30, "values": values, **more}]


def settled(analyst):
    run = analyst.post("runs/settle/", month="2025-06")
    while do_a_part(timezone.now):
        pass
    assert analyst.get(f"runs/{run['id']}/")["progress"]["is_finished"]
    return analyst.get(f"statements/{analyst.rows('statements/')[-1]['id']}/")


@pytest.fixture
def draft(contract, analyst):
    """4,000 kW all June, through a three-hour event at $0.20."""
    world.call(contract.program, "discretionary", "2025-06-24 14:00", "17:00", prices=["0.20"] * 3)
    analyst.post("readings/", series=series(["2000"] * 30 * 48, "2025-06-01T00:00:00-04:00"))
    return settled(analyst)


def test_posted_readings_settle_to_the_tariffs_figures_and_reach_the_billing_system(draft, analyst):
    # Credit: 3,000 kW × $8.21. Penalty: 6 half hours × 3,000 kW × 0.5 × 2 × $0.20.
    lines = {"demand_credit": "-24630.00", "failure_penalty": "3600.00"}
    assert {line["code"]: line["amount"] for line in draft["lines"] if line["amount"] != "0.00"} == lines
    assert analyst.post(f"statements/{draft['id']}/issue/")["number"] == 1
    batch = analyst.post("posting-batches/")
    file = analyst.send("GET", f"posting-batches/{batch['id']}/file/", Accept="text/csv").content.decode()
    assert batch["total"] == "-21030.00"
    assert lines.items() <= {row["code"]: row["amount"] for row in csv.DictReader(io.StringIO(file))}.items()


def test_an_upheld_dispute_becomes_an_adjustment(contract, draft, analyst):
    customer = Caller(world.customer_login(contract))
    analyst.post(f"statements/{draft['id']}/issue/")
    (penalty,) = [line["id"] for line in draft["lines"] if line["is_penalty"]]
    dispute = customer.post(f"lines/{penalty}/dispute/", grounds="The kiln could not stop.")
    analyst.post(f"disputes/{dispute['id']}/resolve/", uphold=True, amount="600", answer="One half hour.")
    assert analyst.get(f"statements/{draft['id']}/")["is_out_of_date"]
    adjustment = settled(analyst)
    assert (adjustment["sequence"], adjustment["total"]) == (2, "-600.00")


def test_the_credit_shows_the_1440_half_hours_of_june_behind_it(draft, analyst):
    (credit,) = [line["id"] for line in draft["lines"] if line["code"] == "demand_credit"]
    assert [each["kw"] for each in analyst.get(f"lines/{credit}/half-hours/")] == ["4000"] * 30 * 48


def test_the_load_around_an_event_is_null_where_no_reading_has_come(contract, analyst):
    part = world.call(contract.program, "discretionary", "2025-07-01 03:00", "06:00").participations.get()
    analyst.post("readings/", series=series(["600.25", "0"]))
    # From 00:00 to 08:00.
    assert [each["kw"] for each in analyst.get(f"participations/{part.pk}/load/")] == ["1200.5", "0", *[None] * 14]


def test_a_token_is_no_second_approver_for_its_own_login(draft, analyst, settings):
    settings.SECOND_APPROVER = True
    assert draft["settled_by"] == analyst.user.username
    assert "second person" in analyst.refused(f"statements/{draft['id']}/issue/")[0]["message"]


def test_a_month_without_readings_is_held_and_says_why(contract, analyst):
    held = settled(analyst)
    assert (held["status"], held["total"], world.codes(held["holds"])) == ("held", None, ["missing_readings"])


def test_readings_keep_every_digit_and_their_gaps_and_can_be_sent_twice(contract, analyst):
    sent = series(["0.000001", None, "1234567.654321"])
    assert analyst.post("readings/", series=sent)["status"] == "imported"
    again = analyst.post("readings/", series=sent)
    assert (again["id"], again["status"]) == (None, "unchanged")
    assert [(each["starts_at"], each["value"]) for each in analyst.get("readings/", **JULY_1)] == [
        ("2025-07-01T04:00:00Z", "0.000001"),
        ("2025-07-01T05:00:00Z", "1234567.654321"),
    ]


def test_readings_that_start_inside_an_interval_are_refused(contract, analyst):
    errors = analyst.refused("readings/", 400, series=series(["1"], "2025-07-01T00:10:00-04:00"))
    assert errors[0]["field"] == "series.0.starts_at"


def test_a_file_counts_once_confirmed_and_reversing_it_brings_back_what_it_replaced(contract, analyst):
    def values():
        return [each["value"] for each in analyst.get("readings/", **JULY_1)]

    analyst.post("readings/", series=series(["7"]))
    upload = analyst.post("imports/", file=meter_file())
    assert (upload["status"], values()) == ("preview", ["7"])
    assert (analyst.post(f"imports/{upload['id']}/confirm/")["status"], values()) == ("imported", ["2000"] * 3)
    analyst.post(f"imports/{upload['id']}/reverse/", reason="Wrong plant")
    assert values() == ["7"]


def test_a_later_market_price_replaces_an_earlier_one(contract, analyst):
    where, start = {"node": world.NODE, "market": "day_ahead"}, JULY_1["starts_at"]
    for values in (["31.5", "40"], ["-2.25"]):
        analyst.post("prices/", series=[{**where, "starts_at": start, "minutes": 60, "values": values}])
    found = analyst.get("prices/", **where, starts_at=start, ends_at=JULY_1["ends_at"])
    assert [each["price_per_mwh"] for each in found] == ["-2.25", "40"]
