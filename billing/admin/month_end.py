"""Month end: what is ready, held or issued; settling, issuing and exporting."""

from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Max, Q, QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from billing.admin.downloads import export_download
from billing.admin.fixes import holds_with_fixes
from billing.models import OutOfDate, Run, Statement
from billing.operations.runs import start_issuing, start_refreshing, start_settling
from billing.queries.month_end import STATES, month_contracts, month_counts, unfinished_months, with_settlement
from billing.queries.runs import progress
from billing.reports.exports import EXPORTS
from dr_programs.admin.base import Acting
from dr_programs.admin.fields import MonthField
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.calendars.months import add_months, month_of
from dr_programs.figures import count, dollars
from dr_programs.models import Contract, Program
from dr_programs.queries.customers import customers_matching
from dr_programs.refusals import Refusal


def last_month() -> date:
    return add_months(month_of(timezone.localdate()), -1)


class ChoiceOfMonth(forms.Form):
    month = MonthField(required=False)
    program = forms.ModelChoiceField(Program.objects.all(), required=False, empty_label="Every program")
    q = forms.CharField(required=False, label="Account or name")


class AboutMonth(Page):
    """Takes its month, and any narrowing, from the address."""

    @cached_property
    def choice(self) -> ChoiceOfMonth:
        form = ChoiceOfMonth({"month": f"{last_month():%Y-%m}", **self.request.GET.dict()})
        form.is_valid()
        return form

    @property
    def month(self) -> date:
        return self.choice.cleaned_data.get("month") or last_month()

    @cached_property
    def among(self) -> Q:
        program, words = (self.choice.cleaned_data.get(name) for name in ("program", "q"))
        named = Q(customer__in=customers_matching(words)) if words else Q()
        return named & Q(program=program) if program else named

    def narrowed(self, contracts: Any) -> Any:
        return contracts.filter(self.among)

    @property
    def statements(self) -> QuerySet[Statement]:
        return Statement.objects.filter(
            month=self.month, settlement__contract__in=self.narrowed(Contract.objects.all())
        )

    def back(self) -> str:
        return f"{reverse('admin:month_end')}?month={self.month:%Y-%m}"


class MonthEndPage(AboutMonth):
    permission = "billing.view_statement"
    template_name = "console/month_end.html"

    def get_title(self) -> str:
        return f"Month end: {self.month:%B %Y}"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        month, state = self.month, self.request.GET.get("state", "")
        contracts = self.narrowed(month_contracts(month, state)).select_related("customer", "program").order_by("id")
        page = Paginator(with_settlement(contracts, month), 50)
        counts = month_counts(month, self.among)
        page.count = counts.get(state, sum(counts.values()) - counts["out_of_date"])
        shown = page.get_page(self.request.GET.get("page"))
        return super().get_context_data(
            month=month,
            state=state,
            counts=[(name, STATES[name], number) for name, number in counts.items()],
            page=shown,
            rows=[_row(contract) for contract in shown],
            formats=list(EXPORTS),
            other_months=[each for each in unfinished_months() if each != month],
            has_out_of_date=OutOfDate.objects.exists(),
            running=Run.objects.filter(parts__due_at__isnull=False).distinct()[:5],
            **kwargs,
        )


def _row(contract: Any) -> dict[str, Any]:
    settlement = contract.of_month[0] if contract.of_month else None
    statements = sorted(settlement.statements.all(), key=lambda each: each.sequence) if settlement else []
    holds = [hold for statement in statements for hold in holds_with_fixes(statement)]
    return {"contract": contract, "settlement": settlement, "statements": statements, "holds": holds}


class ExportFile(AboutMonth):
    permission = "billing.view_statement"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return export_download(self.statements, request.GET.get("format", "csv"), f"statements-{self.month:%Y-%m}")
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(self.back())


class StartsARun(OperationPage):
    run: Run | None = None

    def back(self) -> str:
        return reverse("admin:run", args=[self.run.pk]) if self.run else reverse("admin:month_end")


class SettleForm(forms.Form):
    first = MonthField(label="First month")
    last = MonthField(label="Last month")
    program = forms.ModelChoiceField(Program.objects.all(), required=False, empty_label="Every program")
    account = forms.CharField(required=False, help_text="Leave empty for every customer.")


class SettlePage(StartsARun):
    permission = "billing.settle_statement"
    title = button = "Settle"
    explanation = (
        "This makes drafts, and can be repeated at any time. An issued month gets an adjustment only if it has changed."
    )
    form_class = SettleForm

    def get_initial(self) -> dict[str, Any]:
        month = self.request.GET.get("month") or f"{last_month():%Y-%m}"
        return {"first": month, "last": month, **self.request.GET.dict()}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        contracts = Contract.objects.filter(**({"program": data["program"]} if data["program"] else {}))
        if data["account"] and not (contracts := contracts.filter(customer__account=data["account"])).exists():
            raise Refusal(f"No contract has the account '{data['account']}'.")
        self.run = start_settling(contracts, first=data["first"], last=data["last"], **actor)
        return ""


class SettleOutOfDatePage(StartsARun):
    permission = "billing.settle_statement"
    title = button = "Settle what is out of date"
    explanation = (
        "Something behind these months has changed. Any difference from an issued statement becomes a draft adjustment."
    )

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.run = start_refreshing(**actor)
        return ""


class IssuePage(StartsARun, AboutMonth):
    permission = "billing.issue_statement"
    title = button = "Approve and issue"

    @property
    def drafts(self) -> QuerySet[Statement]:
        return self.statements.filter(status=Statement.Status.DRAFT)

    def get_explanation(self) -> str:
        totals = [total or 0 for total in self.drafts.values_list("total", flat=True)]
        return (
            f"{self.month:%B %Y} has {count(len(totals), 'draft')}, for {dollars(sum(totals))} in all. Each "
            "gets the next "
            "number, its customer is told, and it can never be changed."
        )

    def own_fields(self) -> dict[str, forms.Field]:
        # A draft that is made after this page was read has a higher id, and is not approved by it.
        newest = self.drafts.aggregate(newest=Max("pk", default=0))["newest"]
        return {"newest": forms.IntegerField(widget=forms.HiddenInput, initial=newest, min_value=0, max_value=2**62)}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        self.run = start_issuing(self.drafts.filter(pk__lte=data["newest"]), **actor)
        return ""


class RunPage(Page):
    permission = "billing.view_statement"
    template_name = "console/run.html"

    @cached_property
    def run(self) -> Run:
        return get_object_or_404(Run, pk=self.kwargs["run_id"])

    def get_title(self) -> str:
        return str(self.run)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        run, so_far = self.run, progress(self.run)
        made: QuerySet[Statement] = Statement.objects.none()
        if so_far.is_finished and so_far.size <= 50:
            ids = [pk for part in run.parts.all() for pk in part.ids]
            of_contracts = Statement.objects.filter(
                settlement__contract__in=ids, month__range=(run.first_month, run.last_month)
            )
            made = Statement.objects.filter(pk__in=ids) if run.action == Run.Action.ISSUE else of_contracts
        return super().get_context_data(
            run=run, progress=so_far, statements=made.order_by("month", "account", "sequence")[:100], **kwargs
        )
