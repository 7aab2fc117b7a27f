"""What another system can see of the utility's state: the home page, channels, coverage and month end."""

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile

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


def test_a_customer_reads_what_to_do_and_what_its_contract_allows_as_the_portal_tells_it(utility):
    customer, ids = Caller(utility.manager), utility.ids
    now = customer.get(f"participations/{ids['part']}/standing/")
    assert now["instruction"].startswith("Reduce load to 1,000 kW or less by Tue Jul 15, 2025 14:00 EDT")
    assert (now["firm_kw"], now["reduce_by"], now["can_acknowledge"]) == ("1000", "2025-07-15T18:00:00Z", True)
    hour = customer.get(f"participations/{ids['part']}/hours/")[0]
    # 1,000 kW for an hour at $0.20; the tariff pays back 2.5 cents for what is not used.
    assert (hour["cost"], hour["unused_price_per_kwh"]) == ("200.00", "0.025")
    assert customer.get(f"contracts/{ids['contract']}/rules/")["sources"] == {"at_most": 5, "change_months": 6}


def test_a_dry_run_names_the_contracts_that_would_have_to_be_phoned(operator):
    program = w.program()
    reached, silent = w.contract(program, "1"), w.contract(program, "2", contacts=[])
    hours = {"starts_at": "2025-07-17T14:00:00-04:00", "ends_at": "2025-07-17T17:00:00-04:00"}
    found = operator.post("events/check/", program=program.pk, kind="discretionary", **hours)
    assert (found["first_contracts"], found["without_contact"]) == ([reached.pk, silent.pk], [silent.pk])


def test_readings_that_another_interval_length_puts_out_are_named_in_a_warning(analyst):
    w.contract(w.program())
    w.readings("1001", w.period("2025-07-01 00:00", 6), 100, minutes=15)
    series = {"meter": "1001", "starts_at": "2025-07-01T00:00:00-04:00", "minutes": 30}
    (warning,) = analyst.post("readings/", series=[series | {"values": ["1", None, "2"]}])["warnings"]
    assert "Jul 1, 2025 00:30–01:00 EDT and Tue Jul 1, 2025 01:30–02:00 EDT" in warning
    whole_hour = series | {"starts_at": "2025-07-01T03:00:00-04:00", "values": ["1", "2"]}
    assert analyst.post("readings/", series=[whole_hour])["warnings"] == []


def test_a_preview_says_what_it_would_put_out_replace_and_lack(analyst):
    w.contract(w.program())
    w.readings("1001", w.period("2025-07-01 00:00", 1), 100)
    w.readings("1001", w.period("2025-07-01 01:00", 1), 100, minutes=15)
    rows = "".join(f"1001,2025-07-01T{time}-04:00,7\n" for time in ("00:00", "00:30", "01:00", "02:00", "02:30"))
    preview = analyst.post("imports/", file=SimpleUploadedFile("a.csv", f"meter,interval start,kWh\n{rows}".encode()))
    assert preview["tally"] == "5 values: 2 new, 3 corrected, 0 unchanged"
    path = f"imports/{preview['id']}/"
    details = analyst.get(f"{path}series/{analyst.rows(f'{path}series/')[0]['id']}/details/")
    assert details["gaps"] == [{"starts_at": "2025-07-01T05:30:00Z", "ends_at": "2025-07-01T06:00:00Z"}]
    assert [(each["old"], each["new"]) for each in details["replacements"]] == [("50", "7")] * 2
    for record in (preview, analyst.post(f"{path}confirm/")):
        assert sum("01:30–02:00" in warning for warning in record["warnings"]) == 1


def test_lists_are_searched_as_the_consoles_are(utility, analyst):
    assert [row["account"] for row in analyst.rows("contracts/", q="plant 200")] == ["2002"]
    assert analyst.rows("statements/", q="2002") == []
    assert len(analyst.rows("statements/", q="1001")) == 2
    assert analyst.get("month-end/unfinished/") == {"months": ["2025-06"]}


def test_nothing_that_is_sent_is_passed_over(utility, analyst):
    assert analyst.refused("channels/", 400, "GET", chanel="sms")[0]["field"] == "chanel"
    (error,) = analyst.refused(f"mappings/{utility.ids['mapping']}/", 400, "PATCH", options={})
    assert (error["field"], error["message"]) == ("options", "It can only be read.")
    assert analyst.refused("month-end/counts/", 400, "GET", month="2025-06", program=999)[0]["field"] == "program"
