"""The section on notices in the page of an event, a participation or a contract."""

from django.db.models import Count, Exists, OuterRef
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from dr_programs.admin.contracts import contract_panels
from dr_programs.admin.event_page import event_panels
from dr_programs.admin.participation_pages import participation_panels
from dr_programs.models import Contract, Event, Participation
from notifications.channels.states import channel_warning
from notifications.models import Delivery, Notice


@event_panels.add
def _notices_of_event(request: HttpRequest, event: Event) -> str:
    if event.is_recorded or not request.user.has_perm("notifications.view_notice"):
        return ""
    escalated = Notice.objects.open(timezone.now()).with_operator().order_by("expires_at")
    # Not by a join, which the database would start from the event's many participations.
    escalated = escalated.filter(Exists(event.participations.filter(pk=OuterRef("participation"))))
    deliveries = event.deliveries.all()
    counts = deliveries.order_by("status").values_list("status").annotate(number=Count("*"))
    context = {
        "program": event.program,
        "counts": [(status, Delivery.Status(status).label, number) for status, number in counts],
        "escalated": escalated.select_related("contract__customer")[:20],
        "deliveries": deliveries.prefetch_related("notice__contract__customer").order_by("-id")[:20],
        "all_url": f"{reverse('admin:notifications_notice_changelist')}?participation__event={event.pk}",
    }
    return render_to_string("console/event_notices.html", context, request)


@participation_panels.add
def _notices_of_participation(request: HttpRequest, participation: Participation) -> str:
    if participation.event.is_recorded or not request.user.has_perm("notifications.view_notice"):
        return ""
    deliveries = Delivery.objects.filter(notice__participation=participation).select_related(
        "notice__contract__customer"
    )
    context = {"program": participation.event.program, "deliveries": deliveries.order_by("-id")}
    return render_to_string("console/event_notices.html", context, request)


@contract_panels.add
def _channels_of_contract(request: HttpRequest, contract: Contract) -> str:
    contacts = list(contract.contacts.all())
    context = {
        "contract": contract,
        "contacts": contacts,
        "warnings": {channel_warning(contact.channel) for contact in contacts} - {""},
    }
    return render_to_string("console/contract_notices.html", context, request)
