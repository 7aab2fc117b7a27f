"""What billing adds to the pages of contracts and of their events."""

from django.db.models import F
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone

from billing.models import Statement
from billing.queries.decisions import decisions_about
from billing.reports.explanation import event_chart
from dr_programs.admin.contracts import contract_panels
from dr_programs.admin.event_page import event_panels
from dr_programs.admin.participation_pages import participation_panels
from dr_programs.admin.revision_pages import strike_panels
from dr_programs.models import Contract, Event, Participation


@contract_panels.add
def _statements_of_contract(request: HttpRequest, contract: Contract) -> str:
    if not request.user.has_perm("billing.view_statement"):
        return ""
    statements = Statement.objects.filter(settlement__contract=contract).defer("inputs")[:6]
    return render_to_string(
        "console/contract_statements.html", {"contract": contract, "statements": statements}, request
    )


def decisions_html(request: HttpRequest, subject: Event | Contract) -> str:
    decisions = decisions_about(subject)
    return render_to_string("console/decisions.html", {"decisions": decisions[:50], "more": len(decisions[50:])})


strike_panels.add(decisions_html)


@participation_panels.add
def _load_in_event(request: HttpRequest, participation: Participation) -> str:
    if participation.event.status(timezone.now()) not in ("live", "ended"):
        return ""
    return render_to_string(
        "console/event_load.html", {"charts": [(participation.contract.customer, event_chart(participation))]}, request
    )


@event_panels.add
def _load_of_customers(request: HttpRequest, event: Event) -> str:
    """Those that have been over come first."""
    if event.status(timezone.now()) != "live" or event.rules.asks in ("conserve", "control"):
        return ""
    first = event.participations.select_related("contract__customer").order_by(
        F("exceeded_at").asc(nulls_last=True), "id"
    )
    charts = [(participation.contract.customer, event_chart(participation)) for participation in first[:6]]
    return render_to_string("console/event_load.html", {"charts": charts}, request)
