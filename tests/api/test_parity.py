"""Whatever a person can do in the console or the portal, another system can do through the API."""

from django.contrib import admin

from firmload.api.urls import RESOURCES
from tests.api.routes import ROUTES
from tests.firmload.test_routes import routes

# For each page, a route that does its job. Ids are left out of the paths.
CONSOLE = {
    "GET overview/now": "index",
    "GET events": "event calendar",
    "GET programs/kinds": "choose_event choose_past_event",
    "GET programs/plan": "planner",
    "POST events": "call_event",
    "POST events/record": "record_event",
    "POST events/grid-emergency": "grid_emergency",
    "POST events/change": "change_event",
    "POST events/extend": "extend_event",
    "POST events/end": "end_event",
    "POST events/cancel": "cancel_event",
    "POST events/strike": "strike_event",
    "POST events/restore": "restore_event",
    "POST events/correct": "correct_event",
    "POST events/offer-prices": "offer_prices",
    "POST events/withdraw-supply": "withdraw_supply",
    "GET participations": "participation",
    "POST participations/acknowledge": "acknowledge",
    "POST participations/answer": "answer_offer",
    "POST participations/nominate": "nominate",
    "POST participations/withdraw-supply": "withdraw_one_supply",
    "POST participations/record-facts": "record_facts",
    "POST participations/excuse": "excuse",
    "POST participations/opt-out": "opt_out",
    "POST notices/acknowledge": "notice",
    "GET channels": "channels",
    "POST contracts/contacts/test": "test_notice",
    "POST contracts/contacts/client-secret": "openadr_secret",
    "POST contracts/exchange-meter": "exchange_meter",
    "POST contracts/change-multiplier": "change_multiplier",
    "POST contracts/change-owner": "change_owner",
    "POST contracts/redate-owner": "redate_owner",
    "POST contracts/void": "void_contract",
    "POST contracts/reinstate": "reinstate_contract",
    "POST contracts/request-change": "request_change",
    "POST contracts/remove-for-failure": "remove_contract",
    "POST change-requests/answer": "change_request",
    "GET tariffs": "tariffs",
    "GET tariffs/describe": "shipped_tariff own_tariff",
    "GET programs/versions/describe": "tariff_version",
    "POST programs/versions": "adopt_tariff",
    "POST own-tariffs": "write_tariff copy_tariff",
    "PATCH own-tariffs": "edit_tariff",
    "DELETE own-tariffs": "remove_tariff",
    "POST imports": "upload",
    "POST imports/confirm": "import",
    "GET imports/file": "import_file",
    "POST imports/remap": "remap",
    "POST imports/discard": "discard_import",
    "POST imports/reverse": "reverse_import",
    "POST spreadsheets": "spreadsheet spreadsheet_preview",
    "GET spreadsheets/template": "spreadsheet_template",
    "GET coverage": "coverage",
    "GET readings/history": "meter_day",
    "POST readings/estimate": "estimate",
    "POST readings/correct": "correct_reading",
    "GET month-end": "month_end",
    "GET runs": "run",
    "POST runs/settle": "settle settle_again",
    "POST runs/refresh": "settle_out_of_date",
    "POST runs/issue": "issue",
    "GET statements": "statement",
    "GET statements/file": "statement_file",
    "GET statements/export": "export",
    "POST statements/issue": "issue_one",
    "POST statements/approve-estimate": "approve_estimate",
    "GET lines/half-hours": "half_hours",
    "POST lines/waive": "waive",
    "POST manual-lines": "manual_line",
    "POST manual-lines/withdraw": "withdraw_line",
    "POST disputes/resolve": "dispute",
    "POST posting-batches": "post_statements",
    "GET posting-batches/file": "batch_file",
    "GET reports/file": "reports",
    "POST what-if": "what_if what_if_prospect",
    "GET baseline-errors": "baselines",
    "POST customers/logins": "invite",
    "DELETE customers/logins": "revoke",
    "POST logins/unlock": "unlock",
    "POST tokens": "make_token",
    "POST tokens/revoke": "revoke_token",
}
PORTAL = {
    "GET events": "home events",
    "GET participations/standing": "event",
    "POST participations/acknowledge": "answer",
    "POST participations/nominate": "nominate",
    "GET contracts/rules": "contract",
    "POST contracts/lower-firm-load": "lower_firm_load",
    "POST contracts/designate-sources": "sources",
    "POST contracts/contacts": "new_contact",
    "PATCH contracts/contacts": "contact",
    "GET statements": "statements statement",
    "GET statements/file": "pdf",
    "GET lines/half-hours": "half_hours",
    "POST lines/dispute": "dispute",
}


def without_ids(route):
    return f"{route.method} {'/'.join(part for part in route.path.split('/') if part and '{' not in part)}"


def pages(table):
    return {name for names in table.values() for name in names.split()}


def test_every_page_of_the_console_has_a_route():
    own = {
        pattern.name
        for pattern, _ in routes("admin")
        if hasattr(getattr(pattern.callback, "view_class", None), "permission")
    }
    assert own | {"index"} == pages(CONSOLE)
    assert set(CONSOLE) <= {without_ids(route) for route in ROUTES}


def test_every_page_of_the_portal_has_a_route_that_a_customer_may_use():
    assert {pattern.name for pattern, _ in routes("portal")} == pages(PORTAL)
    assert set(PORTAL) <= {without_ids(route) for route in ROUTES if "C" in route.roles}


def test_every_table_of_the_console_has_a_resource_that_writes_what_its_forms_write(rf, admin_user):
    (request := rf.get("/")).user = admin_user
    resources = {}
    for resource in RESOURCES.values():
        if resource.queryset is not None:
            resources.setdefault(resource.queryset.model, []).append(resource)
    lacking = set()
    for model, page in admin.site._registry.items():
        may = {"create": page.has_add_permission, "partial_update": page.has_change_permission}
        may |= {"destroy": page.has_delete_permission, "list": page.has_view_permission}
        for each in [model, *(inline.model for inline in page.inlines)]:
            offered = {action for action in may for resource in resources.get(each, ()) if hasattr(resource, action)}
            lacking |= {(each.__name__, action) for action in may if may[action](request) and action not in offered}
    # Prices are read by node and period, from `prices/`.
    assert lacking == {("MarketPrice", "list")}
