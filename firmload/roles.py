"""What each role may do, in the console and the API alike. `migrate` makes the groups match this."""

from typing import Any

from django.contrib.auth.models import Group, Permission

OPERATOR, ANALYST, RATES, AUDITOR = "Operator", "Billing analyst", "Rates administrator", "Auditor"


def _may(actions: str, app: str, models: str) -> set[str]:
    return {f"{app}.{action}_{model}" for action in actions.split() for model in models.split()}


_EDIT = "add change delete"
_CONTRACTS = "customer meter contract contractterms contractmeter contact openingmonth eventoption device"
_PROGRAMS = "program programversion pricenode"
_LAYOUTS = "postinglayout postingcolumn chargecode"
_CYCLES = "readingcycle readingdate"

_EVERY_ROLE = (
    _may("view", "dr_programs", f"{_CONTRACTS} {_PROGRAMS} {_CYCLES} event marketprice changerequest logentry")
    | _may("view", "notifications", "notice")
    | _may("view", "billing", "import")
)
_SEES_MONEY = _may("view", "billing", "statement billingfigures dispute postingbatch ledgeraccount savedmapping")
_SEES_MONEY |= _may("view", "dr_programs", "owntariff") | _may("view", "billing", _LAYOUTS)

ROLES = {
    OPERATOR: _EVERY_ROLE
    | _may("add change", "dr_programs", "event")
    | _may("change", "dr_programs", "participation")
    | _may("add", "dr_programs", "changerequest")
    | _may("add change", "notifications", "notice")
    | _may("view", "notifications", "keptmail")
    | _may("add", "billing", "import"),
    ANALYST: _EVERY_ROLE
    | _SEES_MONEY
    | _may("settle issue", "billing", "statement")
    | _may("add change", "billing", "import")
    | _may("add", "billing", "manualline postingbatch")
    | _may("change", "billing", "dispute")
    | _may("change delete", "billing", "savedmapping")
    | _may(_EDIT, "billing", f"billingfigures ledgeraccount {_LAYOUTS}")
    | _may(_EDIT, "dr_programs", f"meter {_CYCLES}"),
    RATES: _EVERY_ROLE
    | _SEES_MONEY
    | _may(_EDIT, "dr_programs", f"{_CONTRACTS} {_PROGRAMS} {_CYCLES}")
    | _may(_EDIT, "dr_programs", "owntariff")
    | _may("add change", "dr_programs", "changerequest")
    | _may("add", "notifications", "notice")
    | _may("change", "firmload", "portalaccess"),
    AUDITOR: _EVERY_ROLE | _SEES_MONEY,
}


def sync_roles(using: str, **signal: Any) -> None:
    known = {
        f"{p.content_type.app_label}.{p.codename}": p
        for p in Permission.objects.using(using).select_related("content_type")
    }
    for name, permissions in ROLES.items():
        # A migration backwards can leave some of them unmade.
        Group.objects.using(using).get_or_create(name=name)[0].permissions.set(
            known[each] for each in permissions & set(known)
        )
