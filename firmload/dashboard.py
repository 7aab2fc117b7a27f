"""The console's home: what is running, what is left, and what needs somebody."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone

from billing.models import Dispute, OutOfDate, Settlement
from billing.operations.posting import unposted
from dr_programs.admin.pages import Link
from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import DAY, MINUTE
from dr_programs.figures import count
from dr_programs.models import ChangeRequest, Event, Participation
from dr_programs.queries.overview import Overview, program_overviews, with_answers
from firmload.heartbeats import NAMES, stopped_parts
from notifications.channels.email import mail_is_kept
from notifications.models import Delivery, Notice

_BAD, _WARN = "fl-bad", "fl-warn"


def dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    now, may = timezone.now(), request.user.has_perm
    overviews = program_overviews(now)
    current = with_answers(Event.objects.standing().filter(ends_at__gt=now)).order_by("starts_at")
    events = [(event, event.status(now)) for event in current[:20]]
    busy = {event.program_id for event, status in events if status == "live"}
    attention = [
        *(Link(f"Stopped: {NAMES[part]}. Start `firmload serve`.", "", _BAD) for part in stopped_parts(now)),
        *(_of_events(now, overviews) if may("dr_programs.view_event") else ()),
        *(_of_notices(now) if may("notifications.view_notice") else ()),
        *(_of_billing(request) if may("billing.view_statement") else ()),
    ]
    available_kw = sum(overview.contracted_kw for overview in overviews if overview.program.pk not in busy)
    return context | {
        "overviews": overviews,
        "events": events,
        "attention": attention,
        "available_mw": available_kw / 1000,
    }


def _counted(number: int, noun: str, rest: str, url: str, style: str) -> Iterator[Link]:
    if number:
        yield Link(f"{count(number, noun)} {rest}", url, style)


def _of_events(now: datetime, overviews: list[Overview]) -> Iterator[Link]:
    live = Event.objects.standing().filter(starts_at__lte=now, ends_at__gt=now)
    for over in (
        Participation.objects.filter(event__in=live).exclude(exceeded_at=None).select_related("contract__customer")[:10]
    ):
        yield Link(
            f"{over.contract.customer} has been above its firm load",
            reverse("admin:participation", args=[over.event_id, over.pk]),
            _BAD,
        )
    for overview in overviews:
        for kind, title, day in overview.due:
            url = reverse("admin:call_event", args=[overview.program.pk, kind])
            yield Link(f"{overview.program}: a {title.lower()} is due by {day_text(day)}", url, _WARN)
    pending = ChangeRequest.objects.filter(status=ChangeRequest.Status.PENDING).count()
    yield from _counted(
        pending,
        "request",
        "to answer",
        f"{reverse('admin:dr_programs_changerequest_changelist')}?status__exact=pending",
        "",
    )


def _of_notices(now: datetime) -> Iterator[Link]:
    url, current = reverse("admin:notifications_notice_changelist"), Notice.objects.open(now)
    escalated = current.with_operator().count()
    yield from _counted(
        escalated, "notice", "that no contact has answered: phone the customer", f"{url}?state=operator", _BAD
    )
    failed = Delivery.objects.filter(status=Delivery.Status.FAILED, due_at__gt=now - DAY).count()
    yield from _counted(failed, "message", "could not be delivered in the last day", f"{url}?state=failed", _BAD)
    oldest = Delivery.objects.waiting_to_leave().select_related("notice").order_by("priority", "id").first()
    if oldest and oldest.notice.created_at < now - 2 * MINUTE and (oldest.result or oldest.due_at < now - 2 * MINUTE):
        yield Link(
            f"Notices are waiting to be sent. {oldest.result}", reverse("admin:notice", args=[oldest.notice_id]), _BAD
        )
    waiting = current.filter(needs_answer=True, escalate_at__isnull=False).count()
    yield from _counted(waiting, "notice", "not yet acknowledged", f"{url}?state=unanswered", _WARN)
    if mail_is_kept():
        yield Link("No mail server is set: email is kept in the mailbox, and not sent", reverse("admin:channels"))


def _of_billing(request: HttpRequest) -> Iterator[Link]:
    held = Settlement.objects.filter(state=Settlement.State.HELD).count()
    statements = reverse("admin:billing_statement_changelist")
    yield from _counted(held, "statement", "held", f"{statements}?status__exact=held", _WARN)
    ready = Settlement.objects.filter(state=Settlement.State.READY).count()
    yield from _counted(ready, "draft", "to approve and issue", f"{statements}?status__exact=draft", "")
    batches = reverse("admin:billing_postingbatch_changelist")
    yield from _counted(unposted().count(), "issued statement", "not yet posted to billing", batches, "")
    stale = OutOfDate.objects.values("settlement").distinct().count()
    url = reverse("admin:settle_out_of_date") if request.user.has_perm("billing.settle_statement") else statements
    yield from _counted(stale, "settled month", "out of date", url, _WARN)
    disputes = Dispute.objects.filter(status=Dispute.Status.OPEN).count()
    yield from _counted(
        disputes, "dispute", "to answer", f"{reverse('admin:billing_dispute_changelist')}?status__exact=open", _WARN
    )
