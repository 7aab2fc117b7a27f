"""The what-if page, for a contract or for a prospect's meters."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone

from billing.admin.downloads import csv_download
from billing.admin.what_if_form import WhatIfForm
from billing.reports.what_if import file_stem, heading, hold_lines, what_if_table
from billing.what_if.answer import answer
from billing.what_if.comparison import HEADINGS, Column
from billing.what_if.question import OPTION_NAMES
from dr_programs.admin.pages import Page
from dr_programs.calendars.months import add_months, month_of
from dr_programs.models import Contract, Program
from dr_programs.queries.tariffs import SEES_OWN_TARIFFS
from dr_programs.refusals import Refusal
from dr_programs.tariffs.parsing import InvalidTariff, parse_tariff
from dr_programs.tariffs.schema import Tariff


class WhatIfPage(Page):
    permission = "billing.view_statement"
    title = "What-if"
    template_name = "console/what_if.html"

    @cached_property
    def contract(self) -> Contract | None:
        contracts = Contract.objects.prefetch_related("terms", "cycle__dates", "program__versions")
        return get_object_or_404(contracts, pk=self.kwargs["contract_id"]) if "contract_id" in self.kwargs else None

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        contract, this_month = self.contract, month_of(timezone.localdate())
        usual = {"first": add_months(this_month, -12), "last": add_months(this_month, -1)}
        form = WhatIfForm(
            request.GET if "first" in request.GET else None,
            initial={**usual, "program": contract and contract.program_id},
            contract=contract,
            with_own=self.can(SEES_OWN_TARIFFS),
        )
        self._show_present_terms(form)
        context: dict[str, Any] = {"form": form, "contract": contract, "terms_read": _terms_read(form)}
        try:
            result = answer(form.question()) if form.is_valid() else None
        except Refusal as refusal:
            result, context["breaches"] = None, refusal.breaches
        if result:
            comparison, question = result.comparison, result.question
            if "csv" in request.GET:
                return csv_download(what_if_table(comparison), file_stem(question))
            context |= {
                "answer": result,
                "heading": heading(result),
                "headings": HEADINGS,
                "nets": [(column, comparison.net.amounts[column]) for column in Column],
                "holds": hold_lines(comparison),
            }
        return self.render_to_response(self.get_context_data(**context))

    def _show_present_terms(self, form: WhatIfForm) -> None:
        if self.contract is None:
            return
        terms = self.contract.terms_on(timezone.localdate())
        for name, field in form.terms.items():
            if name not in OPTION_NAMES and terms.has(name) and not isinstance(value := getattr(terms, name), bool):
                shown = f"{value.normalize():,f}" if hasattr(value, "normalize") else value
                field.help_text = f"Now {shown}. Empty keeps the contract's."


def _terms_read(form: WhatIfForm) -> dict[str, Any]:
    """For the page's script, which shows only the terms that the chosen tariff reads."""

    def read(tariff: Tariff) -> list[str]:
        return sorted(tariff.required_terms | tariff.optional_terms | tariff.option_parts)

    tariffs = {}
    for name, listing in form.tariffs.items():
        with suppress(InvalidTariff):
            tariffs[name] = read(parse_tariff(listing.source))
    programs = {
        program.pk: [name for version in program.versions.all() for name in read(version.tariff)]
        for program in Program.objects.prefetch_related("versions")
    }
    return {"all": list(form.terms), "tariffs": tariffs, "programs": programs}
