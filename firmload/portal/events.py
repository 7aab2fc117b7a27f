"""Events: the current ones, their answers and nominations, and past ones with their load."""

from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from billing.reports.explanation import event_chart
from dr_programs.admin.base import acting
from dr_programs.figures import dollars, kw
from dr_programs.models.fields import KW
from dr_programs.operations.replacement import nominate
from dr_programs.queries.changes import designated_sources
from dr_programs.queries.replacement import replacement_hours
from dr_programs.refusals import Refusal
from firmload.portal.access import contracts_of, participations_of
from firmload.portal.actions import attempt
from notifications.standing import standing, take_answer


@login_required
def home(request: HttpRequest) -> HttpResponse:
    now = timezone.now()
    current = participations_of(request.user).filter(event__ends_at__gt=now).order_by("event__starts_at")
    standings = [standing(participation, now) for participation in current]
    # What is running comes first, and a cancelled event goes once it is acknowledged.
    shown = sorted(
        (s for s in standings if s.status != "cancelled" or s.can_acknowledge), key=lambda s: s.status != "live"
    )
    contracts = contracts_of(request.user).not_void().select_related("customer", "program")
    return render(request, "portal/home.html", {"standings": shown, "contracts": contracts})


@login_required
def past_events(request: HttpRequest) -> HttpResponse:
    past = participations_of(request.user).filter(event__ends_at__lte=timezone.now()).order_by("-event__starts_at")
    return render(request, "portal/events.html", {"page": Paginator(past, 20).get_page(request.GET.get("page"))})


@login_required
def event(request: HttpRequest, participation_id: int) -> HttpResponse:
    participation, now = get_object_or_404(participations_of(request.user), pk=participation_id), timezone.now()
    current = standing(participation, now)
    context = {
        "standing": current,
        "participation": participation,
        "program": participation.event.program,
        "hours": replacement_hours(participation, now),
        "sources": designated_sources(participation.contract),
        "chart": event_chart(participation) if current.status in ("live", "ended") else None,
    }
    return render(request, "portal/event.html", context)


@login_required
@require_POST
def answer(request: HttpRequest, participation_id: int) -> HttpResponse:
    participation = get_object_or_404(participations_of(request.user), pk=participation_id)
    try:
        take_answer(participation, request.POST, at=timezone.now(), by=f"{request.user}, in the portal")
    except Refusal as refusal:
        messages.error(request, " ".join(breach.message for breach in refusal.breaches))
    return redirect("portal:event", participation.pk)


class NominationForm(forms.Form):
    hour = forms.DateTimeField()
    kw = forms.DecimalField(label="kW", **KW)
    price = forms.DecimalField(max_digits=20)
    source = forms.CharField(required=False)


@login_required
@require_POST
def nomination(request: HttpRequest, participation_id: int) -> HttpResponse:
    participation = get_object_or_404(participations_of(request.user), pk=participation_id)

    def buy(data: dict[str, Any]) -> str:
        made = nominate(
            participation,
            hour=data["hour"],
            kw=data["kw"],
            source=data["source"],
            at_price=data["price"],
            **acting(request),
        )
        when = participation.event.program.calendar.clock(made.hour)
        return (
            f"You are buying {kw(made.kw)} from {when}, for {dollars(made.kw * data['price'])}."
            if made.kw
            else f"You are buying nothing from {when}."
        )

    attempt(request, NominationForm(request.POST), buy)
    return redirect("portal:event", participation.pk)
