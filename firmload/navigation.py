"""The console's side bar, by job. Settings import this, so it cannot import models."""

from typing import Any

from django.urls import reverse_lazy


def _nearest_link(path: str) -> str:
    """Unfold would mark every entry whose link the path starts with."""
    links = [str(item["link"]) for group in NAVIGATION for item in group["items"]]
    return max((link for link in links if path.startswith(link)), key=len, default="")


def _page(title: str, icon: str, name: str, *permissions: str) -> dict[str, Any]:
    """For those with any of the permissions; with none given, for all staff."""
    link = reverse_lazy(f"admin:{name}")
    return {
        "title": title,
        "icon": icon,
        "link": link,
        "active": lambda request: _nearest_link(request.path) == str(link),
        "permission": lambda request: not permissions or any(map(request.user.has_perm, permissions)),
    }


def _list(title: str, icon: str, model: str) -> dict[str, Any]:
    app, name = model.split(".")
    return _page(title, icon, f"{app}_{name}_changelist", f"{app}.view_{name}")


NAVIGATION: list[dict[str, Any]] = [
    {"items": [{"title": "Home", "icon": "home", "link": reverse_lazy("admin:index")}]},
    {
        "title": "Operate",
        "items": [
            _page("Call an event", "campaign", "choose_event", "dr_programs.add_event"),
            _list("Events", "event", "dr_programs.event"),
            _page("Calendar", "calendar_month", "calendar", "dr_programs.view_event"),
            _page("Planner", "insights", "planner", "dr_programs.view_event"),
            _list("Notices", "notifications", "notifications.notice"),
            _list("Mailbox", "inbox", "notifications.keptmail"),
        ],
    },
    {
        "title": "Bill",
        "items": [
            _page("Month end", "checklist", "month_end", "billing.view_statement"),
            _list("Statements", "receipt_long", "billing.statement"),
            _list("Disputes", "balance", "billing.dispute"),
            _list("Posting batches", "outbox", "billing.postingbatch"),
            _page("Reports", "bar_chart", "reports", "billing.view_statement"),
            _page("What-if", "compare_arrows", "what_if_prospect", "billing.view_statement"),
        ],
    },
    {
        "title": "Data",
        "items": [
            _list("Imports", "upload_file", "billing.import"),
            _page("Coverage", "grid_on", "coverage", "billing.view_import"),
            _list("Market prices", "trending_up", "dr_programs.marketprice"),
            _list("Billing-system figures", "calculate", "billing.billingfigures"),
            _page(
                "Spreadsheets", "table", "spreadsheet", "billing.change_billingfigures", "dr_programs.change_contract"
            ),
        ],
    },
    {
        "title": "Set up",
        "items": [
            _list("Programs", "gavel", "dr_programs.program"),
            _page("Tariffs", "menu_book", "tariffs", "dr_programs.view_program"),
            _list("Contracts", "contract", "dr_programs.contract"),
            _list("Requests", "rule", "dr_programs.changerequest"),
            _list("Customers", "factory", "dr_programs.customer"),
            _list("Meters", "speed", "dr_programs.meter"),
            _list("Reading cycles", "cycle", "dr_programs.readingcycle"),
            _list("Price nodes", "pin_drop", "dr_programs.pricenode"),
            _list("Ledger accounts", "account_balance", "billing.ledgeraccount"),
            _list("Posting layouts", "view_column", "billing.postinglayout"),
            _page("Channels", "cell_tower", "channels", "notifications.view_notice"),
            _list("Users", "person", "auth.user"),
            _page("API tokens", "key", "firmload_token_changelist"),
            _list("Log", "history", "dr_programs.logentry"),
        ],
    },
]
