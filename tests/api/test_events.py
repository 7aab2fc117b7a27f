"""Calls, dry runs, idempotency keys and nominations, under Rider IRP-D."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from dr_programs.models import Event, LogEntry
from firmload.models import IdempotencyKey
from notifications.models import Notice
from tests.api.callers import Caller
from tests.support import world

pytestmark = pytest.mark.django_db

KEY = {"Idempotency-Key": "call-1"}


@pytest.fixture
def contract():
    return world.contract(world.program())


def proposal(contract, start="14:00", end="17:00", **more):
    times = {"starts_at": f"2025-07-15T{start}:00-04:00", "ends_at": f"2025-07-15T{end}:00-04:00"}
    return {"program": contract.program_id, "kind": "discretionary", **times, **more}


def test_a_call_writes_its_notices_and_is_logged_under_the_tokens_login(contract, operator):
    event = operator.post("events/", **proposal(contract, replacement_prices=["0.20", None]))
    assert (event["status"], event["starts_at"]) == ("upcoming", "2025-07-15T18:00:00Z")
    assert event["replacement_prices"] == [{"hour": "2025-07-15T18:00:00Z", "price_per_kwh": "0.2"}]
    assert [notice["topic"] for notice in operator.rows("notices/", event=event["id"])] == ["call"]
    assert LogEntry.objects.get(subject_type="dr_programs.event").by == "operator"


def test_a_refusal_lists_every_broken_rule_with_its_clause(contract, operator):
    # At 09:00, 10:00 is 60 minutes away and 100 are owed; 2 hours are short of 3.
    errors = operator.refused("events/", **proposal(contract, "10:00", "12:00"))
    assert {error["code"]: error["clause"] for error in errors} == {
        "notice": "Interruption Notice",
        "min_duration": "Interruption Conditions, 2",
    }
    assert all(error["message"] for error in errors)
    assert not Event.objects.exists()


def test_a_dry_run_gives_the_calls_own_errors_and_stores_nothing(contract, operator):
    late = proposal(contract, "10:00", "13:00")
    refused, allowed = operator.post("events/check/", **late), operator.post("events/check/", **proposal(contract))
    assert (refused["allowed"], refused["errors"]) == (False, operator.refused("events/", **late))
    assert [limit["clause"] for limit in refused["limits"] if limit["objection"]] == ["Interruption Notice"]
    assert (allowed["allowed"], allowed["contracts"], allowed["expected_kw"]) == (True, 1, "5000")
    assert (Event.objects.count(), Notice.objects.count()) == (0, 0)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"starts_at": "2025-07-15T14:00:00"}, "starts_at"),
        ({"ends_at": "2025-07-15T13:00:00-04:00"}, "ends_at"),
        ({"replacement_prices": ["0.2", 0.2]}, "replacement_prices.1"),
        ({"notes": "Heat"}, "notes"),
    ],
)
def test_a_time_without_an_offset_a_float_or_a_misspelt_field_is_named(contract, operator, change, field):
    assert [error["field"] for error in operator.refused("events/", 400, **proposal(contract) | change)] == [field]


def test_the_same_key_and_body_return_the_same_event_even_once_it_is_too_late_to_call(contract, operator, clock):
    first = operator.send("POST", "events/", proposal(contract), **KEY)
    clock.move_to(world.at("2025-07-15 13:30"))
    again = operator.send("POST", "events/", dict(reversed(proposal(contract).items())), **KEY)
    assert (again.status_code, again.json(), again["Idempotent-Replayed"]) == (201, first.json(), "true")
    assert Event.objects.count() == 1


def test_a_key_is_refused_for_a_different_body(contract, operator):
    operator.send("POST", "events/", proposal(contract), **KEY)
    other = operator.send("POST", "events/", proposal(contract, note="Heat"), **KEY)
    assert (other.status_code, other.json()["errors"][0]["code"]) == (409, "idempotency_key_reused")


def test_a_refused_call_does_not_use_up_its_key(contract, operator):
    assert operator.send("POST", "events/", proposal(contract, "10:00"), **KEY).status_code == 409
    assert not IdempotencyKey.objects.exists()
    assert operator.send("POST", "events/", proposal(contract), **KEY).status_code == 201


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("headers", "statuses"), [(KEY, [201] * 4), ({}, [201, 409, 409, 409])], ids=["key", "none"])
def test_calls_sent_at_once_make_one_event_and_with_a_key_all_get_it(contract, operator, headers, statuses):
    callers, together = [Caller(operator.user) for _ in statuses], threading.Barrier(len(statuses))

    def call(caller):
        together.wait()
        try:
            return caller.send("POST", "events/", proposal(contract), **headers)
        finally:
            connection.close()

    with ThreadPoolExecutor(len(callers)) as pool:
        responses = list(pool.map(call, callers))
    assert sorted(response.status_code for response in responses) == statuses
    assert {each.json()["id"] for each in responses if each.status_code == 201} == {Event.objects.get().pk}


def test_one_programs_refusal_in_a_grid_emergency_holds_back_no_other(contract, operator):
    busy = world.contract(world.program(name="Busy"), "2002").program
    world.call(busy, "emergency", "2025-07-15 08:00", "12:00")
    body = {"programs": [busy.pk, contract.program_id], "minutes": 60}
    refused, called = operator.send("POST", "events/grid-emergency/", body, **KEY).json()
    assert (refused["event"], [error["code"] for error in refused["errors"]]) == (None, ["overlap"])
    assert (called["event"]["starts_at"], called["event"]["ends_at"]) == (
        "2025-07-15T13:00:00Z",
        "2025-07-15T14:00:00Z",
    )


def test_an_event_ended_early_uses_only_what_ran(contract, operator, clock):
    event = operator.post("events/", **proposal(contract, end="20:00"))
    clock.move_to(world.at("2025-07-15 18:00"))
    assert operator.post(f"events/{event['id']}/end/")["status"] == "ended"
    (hours,) = operator.get(f"programs/{contract.program_id}/allowances/")
    assert (hours["used"], hours["left"]) == ("4", "196")


def test_an_acknowledgement_of_an_earlier_revision_is_refused(contract, operator):
    customer, event = Caller(world.customer_login(contract)), operator.post("events/", **proposal(contract))
    path = f"participations/{customer.rows('participations/')[0]['id']}/acknowledge/"
    operator.post(f"events/{event['id']}/extend/", ends_at="2025-07-15T18:00:00-04:00")
    assert customer.refused(path, revision=1)[0]["code"] == "event_changed"
    assert operator.refused(path, 400, revision=2)[0]["field"] == "who"
    assert customer.post(path, revision=2)["acknowledged_by"] == "manager1001, by the API"


def test_a_customer_nominates_in_steps_at_the_price_it_saw_and_cannot_backdate(contract, operator):
    customer = Caller(world.customer_login(contract))
    event = operator.post("events/", **proposal(contract, replacement_prices=["0.20"]))
    part = f"participations/{customer.rows('participations/')[0]['id']}"
    good = {"hour": event["starts_at"], "kw": "2000", "at_price": "0.20"}
    assert customer.refused(f"{part}/nominate/", **good | {"kw": "1500"})[0]["code"] == "nomination_step"
    assert customer.refused(f"{part}/nominate/", **good | {"at_price": "0.1"})[0]["code"] == "price_changed"
    customer.refused(f"{part}/nominate/", 400, hour=good["hour"], kw="2000")
    customer.refused(f"{part}/nominate/", 403, **good, made_at=event["called_at"])
    customer.post(f"{part}/nominate/", **good)
    first = customer.get(f"{part}/hours/")[0]
    # 65 minutes before 14:00 in New York.
    assert (first["kw"], first["deadline"]) == ("2000", "2025-07-15T16:55:00Z")


def test_recording_one_fact_leaves_the_others(contract, operator):
    path = f"participations/{world.call(contract.program, 'emergency', '2025-07-15 08:00', 2).participations.get().pk}"
    operator.post(f"{path}/record-facts/", pjm_penalty="120")
    after = operator.post(f"{path}/record-facts/", caused_instability=True)
    assert (after["pjm_penalty"], after["caused_instability"]) == ("120.00", True)


def test_an_end_that_cannot_be_read_does_not_end_the_event_now(utility, operator):
    path, later = f"events/{utility.ids['live']}/end/", "2025-07-15T13:30:00Z"
    unread = operator.client.post(f"/api/v1/{path}", CONTENT_LENGTH="", headers={"Transfer-Encoding": "chunked"})
    assert unread.status_code == 411
    assert operator.refused(f"{path}?ends_at={later}", 400)[0]["field"] == "ends_at"
    assert operator.get(f"events/{utility.ids['live']}/")["revision"] == 1
