from django.urls import path

from firmload.portal import contracts, events, statements

app_name = "portal"

_EVENT, _CONTRACT, _STATEMENT = (
    "events/<int:participation_id>",
    "contracts/<int:contract_id>",
    "statements/<int:statement_id>",
)

urlpatterns = [
    path("", events.home, name="home"),
    path("events/", events.past_events, name="events"),
    path(f"{_EVENT}/", events.event, name="event"),
    path(f"{_EVENT}/answer/", events.answer, name="answer"),
    path(f"{_EVENT}/nominate/", events.nomination, name="nominate"),
    path(f"{_CONTRACT}/", contracts.contract, name="contract"),
    path(f"{_CONTRACT}/firm-load/", contracts.lower_firm_load, name="lower_firm_load"),
    path(f"{_CONTRACT}/sources/", contracts.sources, name="sources"),
    path(f"{_CONTRACT}/contacts/new/", contracts.contact, name="new_contact"),
    path(f"{_CONTRACT}/contacts/<int:contact_id>/", contracts.contact, name="contact"),
    path("statements/", statements.statements, name="statements"),
    path(f"{_STATEMENT}/", statements.statement, name="statement"),
    path(f"{_STATEMENT}/pdf/", statements.pdf, name="pdf"),
    path(f"{_STATEMENT}/lines/<int:line_id>/", statements.half_hours, name="half_hours"),
    path(f"{_STATEMENT}/lines/<int:line_id>/dispute/", statements.dispute, name="dispute"),
]
