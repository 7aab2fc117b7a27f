"""The console's side bar, by job. Settings import this, so it cannot import models."""

from typing import Any

from django.urls import reverse_lazy


def _page(title: str, icon: str, name: str, permission: str) -> dict[str, Any]:
    return {
        "title": title,
        "icon": icon,
        "link": reverse_lazy(f"admin:{name}"),
        "permission": lambda request: request.user.has_perm(permission),
    }


def _list(title: str, icon: str, model: str) -> dict[str, Any]:
    app, name = model.split(".")
    return _page(title, icon, f"{app}_{name}_changelist", f"{app}.view_{name}")


NAVIGATION = [
    {"items": [{"title": "Home", "icon": "home", "link": reverse_lazy("admin:index")}]},
    {
        "title": "Operate",
        "items": [
            _page("Call an event", "campaign", "choose_event", "dr_programs.add_event"),
            _list("Events", "event", "dr_programs.event"),
            _list("Notices", "notifications", "notifications.notice"),
            _list("Mailbox", "inbox", "notifications.keptmail"),
        ],
    },
    {
        "title": "Bill",
        "items": [
            _list("Imports", "upload_file", "billing.import"),
            _list("Statements", "receipt_long", "billing.statement"),
            _list("Billing-system figures", "calculate", "billing.billingfigures"),
            _list("Market prices", "trending_up", "dr_programs.marketprice"),
        ],
    },
    {
        "title": "Set up",
        "items": [
            _list("Programs", "gavel", "dr_programs.program"),
            _list("Contracts", "contract", "dr_programs.contract"),
            _list("Customers", "factory", "dr_programs.customer"),
            _list("Meters", "speed", "dr_programs.meter"),
            _page("Channels", "cell_tower", "channels", "notifications.view_notice"),
            _list("Users", "person", "auth.user"),
            _list("Log", "history", "dr_programs.logentry"),
        ],
    },
]
