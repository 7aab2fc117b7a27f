"""What needs somebody now, for the console's home and the API."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any

from django.db.models import Max, Q, QuerySet
from django.urls import reverse

from billing.models import Dispute, Import, OutOfDate, Settlement, Statement
from billing.operations.posting import count_unposted
from billing.queries.review import exceptional
from dr_programs.calendars.local import day_text
from dr_programs.calendars.periods import DAY, MINUTE
from dr_programs.figures import count
from dr_programs.models import ChangeRequest, Event, Participation
from dr_programs.queries.overview import Overview
from firmload.heartbeats import NAMES, stopped_parts
from notifications.channels.email import mail_is_kept
from notifications.models import Delivery, Notice, Priority

MOST_COUNTED = 10_000
"""Counting further would slow the page, and change nothing that anybody does."""


class Severity(StrEnum):
    BAD = "bad"
    WARN = "warn"
    NOTE = "note"


BAD, WARN, NOTE = Severity


@dataclass(frozen=True)
class Concern:
    code: str
    severity: Severity
    message: str
    url: str = ""
    """The console's page on which it is dealt with."""
    count: int = 1


def concerns(overviews: list[Overview], *, may: Callable[[str], bool], at: datetime) -> Iterator[Concern]:
    for part in stopped_parts(at):
        yield Concern("stopped", BAD, f"Stopped: {NAMES[part]}. Start `firmload serve`.")
    if may("dr_programs.view_event"):
        yield from _of_events(at, overviews)
    if may("notifications.view_notice"):
        yield from _of_notices(at, sees_statements=may("billing.view_statement"))
    if may("billing.view_statement"):
        yield from _of_billing(may)


def _counted(
    code: str, severity: Severity, rows: QuerySet[Any] | int, noun: str, rest: str, url: str
) -> Iterator[Concern]:
    if number := rows if isinstance(rows, int) else rows.order_by()[:MOST_COUNTED].count():
        more = " or more" * (number == MOST_COUNTED and not isinstance(rows, int))
        yield Concern(code, severity, f"{count(number, noun)}{more} {rest}", url, number)


def _list(model: str, query: str = "") -> str:
    return reverse(f"admin:{model}_changelist") + (query and f"?{query}")


def _of_events(at: datetime, overviews: list[Overview]) -> Iterator[Concern]:
    live = Event.objects.standing().filter(starts_at__lte=at, ends_at__gt=at)
    exceeded = Participation.objects.filter(event__in=live, exceeded_at__isnull=False)
    for over in exceeded.select_related("contract__customer")[:10]:
        url = reverse("admin:participation", args=[over.event_id, over.pk])
        yield Concern("excess", BAD, f"{over.contract.customer} has been above its firm load", url)
    for overview in overviews:
        for kind, title, day in overview.due:
            url = reverse("admin:call_event", args=[overview.program.pk, kind])
            yield Concern("event_due", WARN, f"{overview.program}: a {title.lower()} is due by {day_text(day)}", url)
    pending = ChangeRequest.objects.filter(status=ChangeRequest.Status.PENDING)
    url = _list("dr_programs_changerequest", "status__exact=pending")
    yield from _counted("requests", NOTE, pending, "request", "to answer", url)


def _of_notices(at: datetime, *, sees_statements: bool) -> Iterator[Concern]:
    # Statements' notices are the only ones of their priority.
    seen = Q() if sees_statements else ~Q(priority=Priority.BULK)
    url = _list("notifications_notice", "state=")
    escalated = Notice.objects.in_state("operator", at).filter(seen)
    rest = "that no contact has answered: phone the customer"
    yield from _counted("with_operator", BAD, escalated, "notice", rest, f"{url}operator")
    failed = Delivery.objects.filter(seen, status=Delivery.Status.FAILED, due_at__gt=at - DAY)
    yield from _counted("failed", BAD, failed, "message", "could not be delivered in the last day", f"{url}failed")
    oldest = (
        Delivery.objects.waiting_to_leave().filter(seen).select_related("notice").order_by("priority", "id").first()
    )
    if oldest and oldest.notice.created_at < at - 2 * MINUTE and (oldest.result or oldest.due_at < at - 2 * MINUTE):
        page = reverse("admin:notice", args=[oldest.notice_id])
        yield Concern("backlog", BAD, f"Notices are waiting to be sent. {oldest.result}", page)
    waiting = Notice.objects.filter(escalate_at__isnull=False, expires_at__gt=at)
    yield from _counted("unanswered", WARN, waiting, "notice", "not yet acknowledged", f"{url}unanswered")
    if mail_is_kept():
        message = "No mail server is set: email is kept in the mailbox, and not sent"
        yield Concern("mail_kept", NOTE, message, reverse("admin:channels"))


def _of_billing(may: Callable[[str], bool]) -> Iterator[Concern]:
    statements = _list("billing_statement")
    held = Settlement.objects.filter(state=Settlement.State.HELD)
    yield from _counted("held", WARN, held, "statement", "held", f"{statements}?status__exact=held")
    ready = Settlement.objects.filter(state=Settlement.State.READY)
    # Month end opens on the exceptions, where the list of drafts would show them as any other.
    month = exceptional(Statement.objects.all()).aggregate(month=Max("month"))["month"]
    url = f"{reverse('admin:month_end')}?month={month:%Y-%m}" if month else f"{statements}?status__exact=draft"
    yield from _counted("drafts", WARN if month else NOTE, ready, "draft", "to approve and issue", url)
    url = _list("billing_postingbatch")
    yield from _counted("unposted", NOTE, count_unposted(), "issued statement", "not yet posted to billing", url)
    stale = OutOfDate.objects.values("settlement").distinct()
    url = reverse("admin:settle_out_of_date") if may("billing.settle_statement") else statements
    yield from _counted("out_of_date", WARN, stale, "settled month", "out of date", url)
    waiting = Import.objects.filter(status=Import.Status.PREVIEW).exclude(billed_months=[])
    url = _list("billing_import", "status__exact=preview")
    yield from _counted("billed_values", WARN, waiting, "import", "of values that were billed, to confirm", url)
    disputes = Dispute.objects.filter(status=Dispute.Status.OPEN)
    yield from _counted(
        "disputes", WARN, disputes, "dispute", "to answer", _list("billing_dispute", "status__exact=open")
    )
