"""Every page of the console and the portal, with every role and with another customer's ids."""

import re
from datetime import date
from decimal import Decimal

import pytest
import time_machine
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import User
from django.urls import URLResolver, get_resolver, reverse

from billing.models import Import, Statement
from billing.operations.entries import add_manual_line, open_dispute
from billing.operations.posting import post_statements
from billing.operations.runs import start_settling
from dr_programs.models import Contact, Contract, LogEntry
from dr_programs.operations.changes import request_change
from dr_programs.operations.tariffs import save_own_tariff
from firmload.roles import ANALYST, AUDITOR, OPERATOR, RATES
from tests.support import world as w

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

JUNE = date(2025, 6, 1)
STAFF = {OPERATOR, ANALYST, RATES, AUDITOR}
SEES_MONEY = {ANALYST, RATES, AUDITOR}

# Who, besides an administrator, may open each of the console's own pages. A page that is not here fails the test.
PAGES = {
    name: roles
    for roles, names in [
        (
            STAFF,
            "event participation calendar planner notice channels import coverage meter_day change_request make_token",
        ),
        (SEES_MONEY, "statement statement_file half_hours month_end export run reports dispute batch_file"),
        (STAFF, "tariffs shipped_tariff tariff_version"),
        (SEES_MONEY, "own_tariff what_if what_if_prospect baselines"),
        ({RATES}, "write_tariff copy_tariff edit_tariff remove_tariff adopt_tariff"),
        ({OPERATOR}, "choose_event call_event choose_past_event record_event grid_emergency change_event extend_event"),
        ({OPERATOR}, "end_event cancel_event strike_event offer_prices withdraw_supply nominate withdraw_one_supply"),
        ({OPERATOR}, "acknowledge answer_offer record_facts excuse opt_out correct_event restore_event"),
        (
            {ANALYST},
            "settle settle_out_of_date settle_again issue issue_one approve_estimate manual_line withdraw_line",
        ),
        ({ANALYST}, "waive post_statements reverse_import estimate correct_reading"),
        ({OPERATOR, ANALYST}, "upload remap discard_import"),
        ({OPERATOR, RATES}, "test_notice request_change"),
        ({ANALYST, RATES}, "spreadsheet spreadsheet_template"),
        ({RATES}, "exchange_meter change_multiplier change_owner redate_owner void_contract reinstate_contract"),
        ({RATES}, "remove_contract invite revoke openadr_secret"),
        (set(), "unlock"),
    ]
    for name in names.split()
}
NEEDS_A_FILE = {"import_file", "spreadsheet_preview"}


def routes(namespace, patterns=None, prefix=""):
    """Each named route, with the names of its arguments."""
    for pattern in get_resolver().namespace_dict[namespace][1].url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(namespace, pattern.url_patterns, prefix + str(pattern.pattern))
        elif pattern.name:
            yield pattern, re.findall(r"<(?:\w+:)?(\w+)>", prefix + str(pattern.pattern))


def ids_of(contract):
    part, statement = contract.participations.first(), Statement.objects.get(settlement__contract=contract)
    line = statement.lines.get(code="failure_penalty")
    return {
        "program_id": contract.program_id,
        "version_id": contract.program.versions.get().pk,
        "tariff_name": "irp-d-rider",
        "tariff_id": save_own_tariff(f'name = "own-{contract.pk}"\ntitle = "Own"', **w.LATER).pk,
        "kind": "discretionary",
        "contract_id": contract.pk,
        "customer_id": contract.customer_id,
        "contact_id": contract.contacts.get().pk,
        "meter_id": contract.meters.get().meter_id,
        "channel": "kwh",
        "day": "2025-06-24",
        "event_id": part.event_id,
        "participation_id": part.pk,
        "notice_id": contract.notices.exclude(topic="statement").first().pk,
        "statement_id": statement.pk,
        "line_id": line.pk,
        "item_id": contract.manual_lines.get().pk,
        "dispute_id": line.disputes.get().pk,
        "request_id": contract.requests.get().pk,
        "import_id": Import.objects.first().pk,
        "format": "csv",
        "batch_id": statement.posting.batch_id,
        "run_id": start_settling(Contract.objects.none(), first=JUNE, last=JUNE, **w.LATER).pk,
        "user_id": User.objects.first().pk,
    }


@pytest.fixture
def two_customers():
    program = w.program("irp-d-schedule-op")
    contracts = [
        w.contract(program, account, contacts=[Contact(name="Device", channel="openadr", address=f"ven-{account}")])
        for account in ("1001", "7702")
    ]
    w.call(program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
    for contract in contracts:
        w.readings(contract.customer.account, "2025-06", 5000)
        add_manual_line(contract, month=JUNE, title="Fee", amount=Decimal(5), reason="Test", **w.LATER)
        open_dispute(w.issue(w.settle(contract)).lines.get(code="failure_penalty"), grounds="No", **w.LATER)
        request_change(contract, kind="leave", **w.LATER)
    post_statements(**w.LATER)
    logins = [w.customer_login(contract) for contract in contracts]
    with time_machine.travel(w.at("2025-06-24 15:00"), tick=False):
        yield logins[0], *map(ids_of, contracts)


def own_pages(ids):
    for pattern, arguments in routes("admin"):
        view = getattr(pattern.callback, "view_class", None)
        if view and hasattr(view, "permission") and set(arguments) <= set(ids) and pattern.name not in NEEDS_A_FILE:
            url = reverse(f"admin:{pattern.name}", kwargs={name: ids[name] for name in arguments})
            yield pattern.name, f"{url}?month=2025-06"


def model_pages():
    for pattern, _ in routes("admin"):
        if match := re.fullmatch(
            r"(dr_programs|billing|notifications|auth|firmload)_([a-z]+)_(changelist|add|change|delete)", pattern.name
        ):
            row = apps.get_model(match[1], match[2]).objects.first()
            if match[3] in ("changelist", "add") or row:
                yield (
                    match[3],
                    reverse(f"admin:{pattern.name}", args=[] if match[3] in ("changelist", "add") else [row.pk]),
                )


@pytest.mark.parametrize("role", sorted(STAFF))
def test_a_role_opens_exactly_its_own_pages_and_no_other_accepts_its_post(client, two_customers, role):
    client.force_login(w.staff(role))
    pages = dict(own_pages(two_customers[1]))
    assert set(pages) == set(PAGES)
    assert {name: client.get(url).status_code for name, url in pages.items()} == {
        name: 200 if role in PAGES[name] else 403 for name in pages
    }
    assert {client.post(url).status_code for name, url in pages.items() if role not in PAGES[name]} == {403}


def test_an_auditor_can_change_nothing_by_any_route(client, two_customers):
    client.force_login(w.staff(AUDITOR))
    entries = LogEntry.objects.count()
    pages = [url for name, url in own_pages(two_customers[1]) if name != "make_token"]
    urls = pages + [url for kind, url in model_pages() if kind != "changelist"]
    statuses = {
        url: client.post(url, {"post": "yes", "who": "x", "decision": "uphold", "answer": "x"}, follow=True).status_code
        for url in urls
    }
    assert {url for url, status in statuses.items() if status not in (403, 405)} == set()
    assert LogEntry.objects.count() == entries


def test_every_page_works_for_an_administrator_with_an_empty_post_or_an_unknown_id(client, two_customers):
    client.force_login(User.objects.create_superuser("root"))
    ids = two_customers[1]
    assert {
        url: status
        for _, url in model_pages()
        if (status := client.get(url, follow=True).status_code) not in (200, 403)
    } == {}
    assert {
        name: status for name, url in own_pages(ids) if (status := client.post(url).status_code) not in (200, 302, 405)
    } == {}
    unknown = {name: 10**20 if isinstance(value, int) else value for name, value in ids.items()}
    assert {
        url: status
        for _, url in own_pages(unknown)
        if str(10**20) in url and (status := client.get(url).status_code) != 404
    } == {}


def test_no_other_package_has_a_page_that_could_change_a_login_without_the_log():
    ours = ("billing", "dr_programs", "firmload", "notifications")
    assert [model for model in admin.site._registry if model._meta.app_label not in ours] == [User]


def test_issued_statements_and_the_log_have_no_route_that_edits_them(client, two_customers):
    client.force_login(User.objects.create_superuser("root"))
    for model, row in (
        ("billing_statement", Statement.objects.first()),
        ("dr_programs_logentry", LogEntry.objects.first()),
    ):
        for action in ("change", "delete"):
            assert client.post(reverse(f"admin:{model}_{action}", args=[row.pk]), {"post": "yes"}).status_code in (
                403,
                405,
            )


@pytest.mark.parametrize("is_customer", [True, False])
def test_customers_and_strangers_are_kept_out_of_the_console(client, two_customers, is_customer):
    if is_customer:
        client.force_login(two_customers[0])
    for _, url in [*own_pages(two_customers[1]), *model_pages()]:
        for response in (client.get(url), client.post(url)):
            assert (response.status_code, response.url.startswith("/admin/login/")) == (302, True), url


def portal_pages(ids):
    return [
        (reverse(f"portal:{p.name}", kwargs={name: ids[name] for name in arguments}), arguments)
        for p, arguments in routes("portal")
    ]


def test_a_customer_sees_its_own_pages_and_nothing_of_anothers_by_any_id(client, two_customers):
    login, own, other = two_customers
    client.force_login(login)
    entries = LogEntry.objects.count()
    for url, _ in portal_pages(own):
        response = client.get(url)
        assert response.status_code in (200, 405), url
        assert response.streaming or "Plant 7702" not in response.text
    # All of the other's ids at once, then each one alone among the customer's own.
    for swapped in [set(other), *({name} for name in other if own[name] != other[name])]:
        for url, arguments in portal_pages(own | {name: other[name] for name in swapped}):
            if swapped & set(arguments):
                assert client.get(url).status_code in (404, 405), url
                assert (
                    client.post(url, {"answer": "acknowledge", "revision": 1, "action": "remove"}).status_code == 404
                ), url
    assert LogEntry.objects.count() == entries


def test_the_portal_needs_a_login(client, two_customers):
    for url, _ in portal_pages(two_customers[1]):
        assert client.get(url).url.startswith("/accounts/login/")


def test_a_stranger_learns_only_whether_the_site_is_up(client):
    statuses = {path: client.get(path).status_code for path in ("/healthz", "/readyz", "/metrics")}
    assert statuses == {"/healthz": 200, "/readyz": 503, "/metrics": 404}
    assert {type(value) for value in client.get("/readyz").json().values()} == {bool}
