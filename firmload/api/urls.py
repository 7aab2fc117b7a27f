from django.urls import include, path, re_path
from rest_framework.routers import SimpleRouter

from billing.api import (
    baselines,
    coverage,
    entries,
    imports,
    month_end,
    postings,
    readings,
    reports,
    runs,
    spreadsheets,
    statements,
    what_if,
)
from dr_programs.api import contract_parts, contracts, log, participations, parties, programs, tariffs
from dr_programs.api.access import OWN_ROWS
from dr_programs.api.views import Endpoint
from firmload.api import logins, overview, pages, resources
from firmload.api.ownership import PORTAL_ROWS
from notifications.api import channels, contacts, notices

OWN_ROWS.update(PORTAL_ROWS)

RESOURCES: dict[str, type[Endpoint]] = {
    "overview": overview.Overview,
    "tariffs": tariffs.Tariffs,
    "own-tariffs": tariffs.OwnTariffs,
    "programs": programs.Programs,
    "programs/<int:parent_id>/versions": programs.Versions,
    "price-nodes": programs.PriceNodes,
    "customers": parties.Customers,
    "customers/<int:parent_id>/logins": resources.PortalLogins,
    "meters": parties.Meters,
    "reading-cycles": parties.Cycles,
    "reading-cycles/<int:parent_id>/dates": parties.ReadingDates,
    "contracts": resources.Contracts,
    "contracts/<int:parent_id>/terms": contract_parts.DatedTerms,
    "contracts/<int:parent_id>/meters": contract_parts.ContractMeters,
    "contracts/<int:parent_id>/history": contract_parts.OpeningHistory,
    "contracts/<int:parent_id>/options": contract_parts.EventOptions,
    "contracts/<int:parent_id>/devices": contract_parts.Devices,
    "contracts/<int:parent_id>/contacts": contacts.Contacts,
    "change-requests": contracts.ChangeRequests,
    "events": resources.Events,
    "participations": resources.Participations,
    "nominations": participations.Nominations,
    "notices": notices.Notices,
    "channels": channels.Channels,
    "mailbox": channels.Mailbox,
    "imports": imports.Imports,
    "imports/<int:parent_id>/series": imports.ImportContents,
    "mappings": imports.Mappings,
    "spreadsheets": spreadsheets.Spreadsheets,
    "readings": readings.Readings,
    "prices": readings.Prices,
    "billing-figures": entries.Figures,
    "coverage": coverage.Coverage,
    "month-end": month_end.MonthEnd,
    "runs": runs.Runs,
    "statements": statements.Statements,
    "lines": statements.Lines,
    "manual-lines": resources.ManualLines,
    "disputes": entries.Disputes,
    "ledger-accounts": entries.LedgerAccounts,
    "posting-batches": postings.PostingBatches,
    "posting-layouts": postings.Layouts,
    "posting-layouts/<int:parent_id>/columns": postings.LayoutColumns,
    "posting-layouts/<int:parent_id>/codes": postings.ChargeCodes,
    "reports": reports.Reports,
    "what-if": what_if.WhatIf,
    "baseline-errors": baselines.BaselineErrors,
    "logins": logins.Logins,
    "tokens": logins.Tokens,
    "log": log.Log,
}

router = SimpleRouter(use_regex_path=False)
for prefix, resource in RESOURCES.items():
    router.register(prefix, resource, basename=prefix.replace("/<int:parent_id>/", "-"))

app_name = "api"
urlpatterns = [
    path("schema/", pages.schema, name="schema"),
    path("docs/", pages.docs, name="docs"),
    path("v1/", include(router.urls)),
    re_path("^v1/", pages.no_route),
]
