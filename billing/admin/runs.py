"""Starting a run that settles or issues, and watching it."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Max, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.admin.exceptions import exceptions_context
from billing.admin.months import AboutMonth, last_month
from billing.models import OutOfDate, Run, Statement
from billing.operations.runs import start_issuing, start_refreshing, start_settling
from billing.queries.review import gross, ordinary
from billing.queries.runs import progress
from dr_programs.admin.base import Acting
from dr_programs.admin.fields import MonthField
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.figures import count
from dr_programs.models import Contract, Program
from dr_programs.refusals import Refusal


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
    template_name = "console/issue.html"

    @property
    def drafts(self) -> QuerySet[Statement]:
        return self.statements.filter(status=Statement.Status.DRAFT)

    def get_explanation(self) -> str:
        return (
            f"{self.month:%B %Y} has {count(self.drafts.count(), 'draft')}. Each "
            "gets the next number, its customer is told, and it can never be changed."
        )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(
            gross=gross(self.drafts),
            ordinary=ordinary(self.drafts).count(),
            out_of_date=self.drafts.filter(settlement__in=OutOfDate.objects.values("settlement")).count(),
            exceptions=exceptions_context(self.request, self.drafts),
            **kwargs,
        )

    def back(self) -> str:
        return super().back() if self.run else AboutMonth.back(self)

    def own_fields(self) -> dict[str, forms.Field]:
        # A draft that is made after this page was read has a higher id, and is not approved by it.
        newest = self.drafts.aggregate(newest=Max("pk", default=0))["newest"]
        return {"newest": forms.IntegerField(widget=forms.HiddenInput, initial=newest, min_value=0, max_value=2**62)}

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        drafts = ordinary(self.drafts) if "skip_exceptions" in self.request.POST else self.drafts
        self.run = start_issuing(drafts.filter(pk__lte=data["newest"]), **actor)
        if later := drafts.filter(pk__gt=data["newest"]).count():
            unseen = f"Left out: {count(later, 'draft')} that changed or came after you opened the approval page."
            messages.warning(self.request, f"{unseen} Review what is left on Month end.")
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
