"""What another system can see of the utility's state: the home page, channels, coverage and month end."""

import pytest
from django.contrib.auth.models import User

from billing.models import SavedMapping
from notifications.models import Delivery, KeptMail
from tests.api.callers import Caller
from tests.api.utility import meter_file
from tests.support import world as w

pytestmark = pytest.mark.django_db


def test_the_overview_has_the_live_event_and_only_the_concerns_of_the_role(utility, operator, analyst):
    overview = operator.get("overview/now/")
    first = overview["events"][0]
    assert (first["id"], first["status"], first["asked"], first["answered"]) == (utility.ids["live"], "live", 1, 0)
    # Plant 1001 is in an event, which leaves the 5,000 kW of Plant 2002.
    assert overview["available_kw"] == "5000"
    codes = [{each["code"] for each in caller.get("overview/now/")["attention"]} for caller in (operator, analyst)]
    assert {"stopped", "excess", "requests"} <= codes[0]
    assert codes[1] - codes[0] == {"drafts", "disputes"}


def test_notices_can_be_narrowed_to_those_that_failed(utility, operator):
    delivery = Delivery.objects.first()
    Delivery.objects.filter(pk=delivery.pk).update(status="failed")
    assert [row["id"] for row in operator.rows("notices/", state="failed")] == [delivery.notice_id]


def test_a_channel_says_what_it_lacks_and_how_many_use_it(utility, operator):
    channels = {row["channel"]: row for row in operator.get("channels/")}
    assert (channels["email"]["contacts"], channels["openadr"]["contacts"]) == (3, 1)
    assert "TWILIO" in channels["sms"]["warning"]


def test_only_an_administrator_reads_kept_mail_that_can_set_a_password(operator):
    for is_notice in (True, False):
        KeptMail.objects.create(kept_at=w.at("2025-07-01"), to="pat@1001.example", is_notice=is_notice)
    root = Caller(User.objects.create_superuser("root"))
    assert [len(caller.rows("mailbox/", to="PAT@")) for caller in (operator, root)] == [1, 2]


def test_a_client_secret_from_the_api_buys_an_openadr_token(utility, client):
    customer, path = Caller(utility.manager), "contracts/{contract}/contacts/{ven}/".format(**utility.ids)
    assert customer.get(path)["ven"] is None
    made = customer.post(f"{path}client-secret/")
    form = f"grant_type=client_credentials&client_id={made['client_id']}&client_secret={made['client_secret']}"
    assert "access_token" in client.post("/openadr3/auth/token", form, "application/x-www-form-urlencoded").json()
    assert made["client_secret"] not in str(customer.get(path))


def test_coverage_counts_the_missing_half_hours_of_each_day(analyst):
    for account in ("1001", "2002"):
        w.contract(w.program(name=account), account)
    w.readings("1001", "2025-11", 100, [("2025-11-03 10:00", "11:30", None)])
    (meter,) = analyst.rows("coverage/", month="2025-11", account="1001")
    assert [(day["half_hours"], day["missing"], day["state"]) for day in meter["days"][1:3]] == [
        (50, 0, "complete"),
        (48, 3, "gaps"),
    ]
    second = analyst.get(analyst.get("coverage/", month="2025-11", limit=1)["next"])["results"]
    assert [(row["meter"], {day["state"] for day in row["days"]}) for row in second] == [("2002", {"empty"})]


def test_a_readings_history_keeps_the_value_that_was_corrected(analyst):
    w.contract(w.program())
    w.readings("1001", "2025-06", 100)
    start = {"meter": "1001", "starts_at": "2025-06-02T12:00:00Z"}
    analyst.post("readings/correct/", **start, value="7", reason="Misread")
    versions = analyst.get("readings/history/", **start, ends_at="2025-06-02T12:30:00Z")
    assert [(each["value"], each["counts"]) for each in versions] == [("7", True), ("50", False)]


def test_month_end_lists_who_is_unsettled_held_or_out_of_date(analyst):
    program = w.program()
    ready, held, _ = (w.contract(program, account) for account in ("1", "2", "3"))
    w.readings("1", "2025-06", 100)
    draft = w.settle(ready)
    w.settle(held)
    w.readings("1", w.period("2025-06-02 10:00", 1), 200)
    counts = {"unsettled": 1, "held": 1, "ready": 1, "issued": 0, "out_of_date": 1}
    assert analyst.get("month-end/counts/", month="2025-06") == counts
    assert analyst.get("month-end/counts/", month="2025-06", account="3") == dict.fromkeys(counts, 0) | {"unsettled": 1}
    assert [row["state"] for row in analyst.rows("month-end/", month="2025-06")] == ["ready", "held", "unsettled"]
    (stale,) = analyst.rows("month-end/", month="2025-06", state="out_of_date")
    assert (stale["statements"], len(stale["out_of_date_because"])) == ([draft.pk], 1)


def test_a_saved_mapping_is_renamed_and_removed(analyst):
    w.contract(w.program())
    analyst.post(f"imports/{analyst.post('imports/', file=meter_file())['id']}/confirm/", save_as="Monthly")
    path = f"mappings/{analyst.rows('mappings/')[0]['id']}/"
    assert analyst.patch(path, name="Head end")["name"] == "Head end"
    assert analyst.send("DELETE", path).status_code == 204
    assert not SavedMapping.objects.exists()
