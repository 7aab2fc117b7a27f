"""For each hold, the page on which it is put right."""

from typing import Any
from urllib.parse import quote

from django.urls import reverse

from billing.models import Statement
from dr_programs.admin.pages import Link


def holds_with_fixes(statement: Statement) -> list[tuple[dict[str, Any], Link]]:
    return [(hold, _fix(hold, statement)) for hold in statement.holds]


def _fix(hold: dict[str, Any], statement: Statement) -> Link:
    contract_id, month = statement.settlement.contract_id, f"{statement.month:%Y-%m}"
    contract = Link("Open the contract", reverse("admin:dr_programs_contract_change", args=[contract_id]))
    match hold["code"]:
        case "missing_readings" if statement.inputs.get("meters"):
            return Link("See the gaps", f"{reverse('admin:coverage')}?month={month}&q={quote(statement.account)}")
        case "coarse_readings":
            return Link("Import finer readings", reverse("admin:upload"))
        case "missing_prices" | "no_baseline" if hold.get("event_id"):
            return Link("Open the event", reverse("admin:event", args=[hold["event_id"]]))
        case "missing_prices":
            return Link("Import prices", reverse("admin:upload"))
        case "earlier_period_held":
            first = max(statement.settlement.rests_on_month or statement.month, statement.settlement.contract.starts_on)
            query = f"first={first:%Y-%m}&last={month}&account={quote(statement.account)}"
            return Link("Settle the earlier months", f"{reverse('admin:settle')}?{query}")
        case "missing_billing_figures":
            return Link("Enter the figures", f"{reverse('admin:billing_billingfigures_add')}?contract={contract_id}")
        case "missing_reading_dates":
            return Link("Open the cycles", reverse("admin:dr_programs_readingcycle_changelist"))
    return contract
