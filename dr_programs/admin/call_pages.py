"""Calling an event: choose its kind, fill in its times, read what it would do, confirm."""

from contextlib import suppress
from datetime import timedelta
from functools import cached_property
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.base import acting, page_of
from dr_programs.admin.call_forms import CallForm, PeriodForm
from dr_programs.admin.pages import OperationPage, Page
from dr_programs.admin.reviews import NeedsReview, reviewed
from dr_programs.calendars.periods import HOUR
from dr_programs.figures import count, duration
from dr_programs.models import Event, LogEntry, Program
from dr_programs.operations.calls import call_event, checked_call, record_event
from dr_programs.operations.proposals import Proposal
from dr_programs.queries.limits import Verdict, earliest_period, verdicts
from dr_programs.queries.overview import program_overviews
from dr_programs.refusals import Refusal
from dr_programs.tariffs.kinds import EventKind

_A_DOUBLE_CLICK = timedelta(seconds=10)


class ChoosePage(Page):
    permission = "dr_programs.add_event"
    title = "Call an event"
    template_name = "console/choose_event.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(overviews=program_overviews(timezone.now()), **kwargs)


class ChoosePastPage(ChoosePage):
    title = "Record a past event"
    extra_context = {"past": True}


class CallPage(OperationPage):
    permission = "dr_programs.add_event"
    template_name = "console/call.html"
    form_class = CallForm
    button = "Review the call"
    past = False

    @cached_property
    def program(self) -> Program:
        return get_object_or_404(Program.objects.prefetch_related("versions"), pk=self.kwargs["program_id"])

    @cached_property
    def rules(self) -> EventKind:
        """Today's, for the form. The check itself goes by the version in force at the event's start."""
        today = self.program.calendar.day_of(timezone.now())
        versions = sorted(self.program.versions.all(), key=lambda version: version.first_day <= today)
        offering = [v.tariff.events[self.kwargs["kind"]] for v in versions if self.kwargs["kind"] in v.tariff.events]
        if not offering:
            raise Http404("The program has no such kind of event.")
        return offering[-1]

    def get_title(self) -> str:
        return f"{'Record' if self.past else 'Call'}: {self.rules.title}, {self.program}"

    def back(self) -> str:
        return reverse("admin:choose_past_event" if self.past else "admin:choose_event")

    def get_initial(self) -> dict[str, Any]:
        if self.past or self.request.method == "POST":
            return {}
        if (planned := PeriodForm(self.request.GET, program=self.program)).is_valid():
            return planned.cleaned_data
        try:
            period = earliest_period(self.program, self.kwargs["kind"], timezone.now())
        except Refusal:
            period = None
        return {"start": period.start, "end": period.end} if period else {}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {
            "program": self.program,
            "kind": self.kwargs["kind"],
            "rules": self.rules,
            "past": self.past,
        }

    @property
    def unjudged(self) -> list[Verdict]:
        return [Verdict(limit.describe(), limit.clause) for limit in self.rules.limits]

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """With `verdict`, it answers the form's question as it is typed, and stores nothing."""
        if "verdict" not in request.POST:
            return super().post(request, *args, **kwargs)
        form = self.get_form()
        form.is_valid()
        context: dict[str, Any] = {"verdicts": self.unjudged}
        called_at = form.cleaned_data.get("called_at") if self.past else timezone.now()
        if "period" in form.cleaned_data and called_at:
            with suppress(Refusal):
                proposal = form.proposal
                context["verdicts"] = verdicts(self.program, proposal.as_call(called_at))
                context["reach"] = _reach(proposal) if form.is_valid() and not self.past else None
        return render(request, "console/verdict.html", context)

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            if "edit" in self.request.POST:
                return self.render_to_response(self.get_context_data(form=form))
            if not self.past and "confirm" not in self.request.POST:
                return self._review(form)
            return redirect(page_of(self._store(form.proposal, form.cleaned_data)))
        except NeedsReview as review:
            return self.render_to_response(self.get_context_data(form=form, review=review))
        except Refusal as refusal:
            if "confirm" in self.request.POST and "overlap" in refusal.codes and (twin := self._just_called(form)):
                return redirect(page_of(twin))
            return self.render_to_response(self.get_context_data(form=form, breaches=refusal.breaches))

    def _just_called(self, form: CallForm) -> Event | None:
        """The second click of a double click is refused for overlapping the first, and should just show that one."""
        period, actor = form.cleaned_data["period"], acting(self.request)
        same = self.program.events.standing().filter(kind=form.kind, starts_at=period.start, ends_at=period.end)
        recent = LogEntry.objects.filter(
            subject_type="dr_programs.event", by=actor["by"], at__gt=actor["at"] - _A_DOUBLE_CLICK
        )
        return same.filter(revision=1, pk__in=recent.values("subject_id")).first()

    def _store(self, proposal: Proposal, data: dict[str, Any]) -> Event:
        event = call_event(proposal, received_at=data.get("received_at"), **acting(self.request))
        messages.success(
            self.request, f"Called. Notices are going to {count(event.participations.count(), 'customer')}."
        )
        return event

    def _review(self, form: CallForm) -> HttpResponse:
        proposal = form.proposal
        event = checked_call(proposal, received_at=form.cleaned_data.get("received_at"), at=timezone.now())
        self.template_name = "console/call_review.html"
        return self.render_to_response(
            self.get_context_data(
                form=form,
                event=event,
                length=duration(event.period.length),
                prices=list(zip(event.period.touched(HOUR), proposal.replacement_prices, strict=False)),
                reach=_reach(proposal),
                posted=[(name, value) for name, values in self.request.POST.lists() for value in values],
            )
        )


def _reach(proposal: Proposal) -> dict[str, Any]:
    contracts = proposal.contracts
    return {
        "contracts": contracts.select_related("customer").prefetch_related("contacts").order_by("pk")[:25],
        "count": contracts.count(),
        "unreachable": contracts.filter(contacts=None).count(),
        "left_out": proposal.left_out.select_related("customer"),
        "mw": proposal.expected_kw / 1000,
    }


class RecordPage(CallPage):
    button = "Record the event"
    explanation = "No notices are sent. The event counts towards the tariff's limits, and is settled like any other."
    past = True

    def _store(self, proposal: Proposal, data: dict[str, Any]) -> Event:
        with reviewed(self.request):
            event = record_event(proposal, called_at=data["called_at"], **acting(self.request))
        messages.success(self.request, "Recorded, without notices.")
        return event
