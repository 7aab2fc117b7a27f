"""Every route, with every role, no login, and another customer's ids."""

import re

import pytest
from django.contrib.auth.models import User
from django.urls import resolve

from firmload.api.tokens import make_token
from firmload.api.urls import router
from firmload.roles import ANALYST, AUDITOR, OPERATOR, RATES
from tests.api.callers import Caller
from tests.api.routes import ROUTES
from tests.api.utility import undone
from tests.support.world import by, staff

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

STAFF_ROLES = {"O": OPERATOR, "B": ANALYST, "R": RATES, "A": AUDITOR}


def outcomes(caller, ids):
    found = {}
    if caller.user:
        ids = ids | {"token": make_token(caller.user, name="Spare", **by())[0].pk}
    for route in ROUTES:
        with undone():
            response = caller.send(*route.request(ids))
        found[str(route)] = "done" if response.status_code < 300 else response.status_code
    return found


def expected(role):
    return {str(route): (409 if route.is_refused else "done") if role in route.roles else 403 for route in ROUTES}


def test_the_table_has_every_route_once():
    routed = [
        (pattern.name, method.upper())
        for pattern in router.urls
        for method in pattern.callback.actions
        if method != "head"
    ]
    listed = [(resolve("/api/v1/" + re.sub(r"{\w+}", "1", route.path)).url_name, route.method) for route in ROUTES]
    assert sorted(listed) == sorted(routed)


@pytest.mark.parametrize("role", STAFF_ROLES)
def test_each_staff_role_does_what_the_table_says_and_no_more(utility, role):
    # The rates administrator may send a spreadsheet, but not the table's, which has billing figures.
    exceptions = {"POST spreadsheets/": 409} if role == "R" else {}
    assert outcomes(Caller(staff(STAFF_ROLES[role])), utility.ids) == expected(role) | exceptions


def test_a_customer_does_with_its_own_rows_what_the_table_says_and_no_more(utility):
    assert outcomes(Caller(utility.manager), utility.ids) == expected("C")


def test_another_customers_ids_are_not_found_and_its_rows_are_in_no_list(utility):
    stranger = Caller(utility.stranger)
    hidden = {str(route): 404 for route in ROUTES if "C" in route.roles and "{" in route.path}
    assert outcomes(stranger, utility.ids) == expected("C") | hidden

    lists = [route.path for route in ROUTES if "C" in route.roles and "{" not in route.path]
    lists.remove("logins/me/")
    assert [row.get("account") for path in lists for row in stranger.rows(path)] == ["2002"]


def test_a_contact_is_not_found_under_a_contract_that_it_does_not_belong_to(utility):
    stranger = Caller(utility.stranger)
    (own,) = stranger.rows("contracts/")
    stranger.refused(f"contracts/{own['id']}/contacts/{utility.ids['contact']}/", 404, "PATCH", order=9)


def test_without_a_login_only_the_schema_and_the_docs_answer(utility):
    anybody = Caller()
    assert set(outcomes(anybody, utility.ids).values()) == {401}
    assert [anybody.client.get(path).status_code for path in ("/api/schema/", "/api/docs/")] == [200, 200]


def test_staff_without_a_role_can_see_only_their_own_login_and_tokens(utility):
    found = outcomes(Caller(User.objects.create_user("new", is_staff=True)), utility.ids)
    assert {route.split()[1].split("/")[0] for route, outcome in found.items() if outcome != 403} == {
        "logins",
        "tokens",
    }
    assert [route for route, outcome in found.items() if " logins/" in route and outcome != 403] == ["GET logins/me/"]


def test_an_administrator_can_use_every_route_but_those_that_speak_for_a_customer(utility):
    allowed = {str(route): 409 if route.is_refused else "done" for route in ROUTES}
    customers_own = {str(route): 403 for route in ROUTES if route.roles == "C"}
    assert outcomes(Caller(User.objects.create_superuser("root")), utility.ids) == allowed | customers_own


def test_a_customer_gets_no_draft_no_other_format_and_none_of_the_utilitys_own_fields(utility):
    customer, ids = Caller(utility.manager), utility.ids
    assert [row["id"] for row in customer.rows("statements/")] == [ids["statement"]]
    customer.refused(f"statements/{ids['draft']}/", 404, "GET")
    customer.refused(f"statements/{ids['statement']}/file/", 403, "GET", format="bundle")
    assert "settled_by" not in customer.get(f"statements/{ids['statement']}/")
    assert "pjm_penalty" not in customer.get(f"participations/{ids['part']}/")
    assert "voltage" not in customer.get(f"contracts/{ids['contract']}/")["terms_today"]
    assert [(row["topic"], "deliveries" in row) for row in customer.rows("notices/")] == [("excess", False)]


def test_a_struck_event_leaves_the_customers_view(utility, operator):
    operator.post(f"events/{utility.ids['recorded']}/strike/", reason="Wrong day")
    Caller(utility.manager).refused(f"events/{utility.ids['recorded']}/", 404, "GET")


def test_a_webhooks_secret_is_shown_only_to_those_who_may_change_the_contact(utility, operator, rates):
    path = f"contracts/{utility.ids['contract']}/contacts/"
    made = Caller(utility.manager).post(path, name="PLC", channel="webhook", address="https://plant.example/dr")
    assert made["secret"].startswith("whsec_")
    assert [caller.get(f"{path}{made['id']}/")["secret"] for caller in (rates, operator)] == [made["secret"], None]
