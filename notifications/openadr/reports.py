"""Taking a device's report. OpenADR 3.1 has no acknowledgement, so a report that names a notice is ours."""

from datetime import datetime

from django.db import transaction

from dr_programs.operations.participations import acknowledge, answer_offer
from dr_programs.refusals import Refusal
from notifications.models import ALARMS, Notice, VenReport
from notifications.openadr.publications import Publication, publications_for
from notifications.openadr.schema import ReportRequest
from notifications.operations.acknowledgements import acknowledge_notice

_ANSWERS = ("ACKNOWLEDGE", "ACCEPT", "DECLINE")
_MOST_REPORTS = 200


class Misaddressed(Refusal):
    """The report names an event or a notice that its device does not have."""


@transaction.atomic
def file_report(report: VenReport, sent: ReportRequest, *, at: datetime) -> None:
    """Stores a new or changed report together with the answers in it, or neither."""
    ven = report.ven
    publication = next((each for each in publications_for(ven, at) if each.id == sent.event_id), None)
    if publication is None:
        raise Misaddressed(f"This device has no event {sent.event_id}.")
    for answer, notice in _answers(sent, publication):
        _answer(answer, notice, at=at, by=f"{ven.contact}, by an OpenADR report")
    report.event_id, report.client_name, report.modified_at = sent.event_id, sent.client_name, at
    report.body = sent.model_dump_json(by_alias=True, exclude_none=True)
    report.save()
    ven.reports.filter(pk__in=ven.reports.values("pk")[_MOST_REPORTS:]).delete()


def _answers(sent: ReportRequest, publication: Publication) -> list[tuple[str, Notice]]:
    """Each once, however many resources and intervals repeat it."""
    notices = {str(notice.pk): notice for notice in publication.notices}
    answers = []
    for payload in (payload for payload in sent.payloads if payload.type in _ANSWERS):
        if len(payload.values) != 1 or not (notice := notices.get(str(payload.values[0]))):
            raise Misaddressed(f"{payload.type} takes one value: the NOTICE_ID of {publication.id}, as it was fetched.")
        answers.append((payload.type, notice))
    return list(dict.fromkeys(answers))


def _answer(answer: str, notice: Notice, *, at: datetime, by: str) -> None:
    """The device was shown the whole event as of this notice: its revision, and the alarms up to it."""
    participation, revision = notice.participation, notice.revision
    if not (participation and revision):
        if answer != "ACKNOWLEDGE":
            raise Refusal("There is no offer to answer.")
        acknowledge_notice(notice, at=at, by=by)
        return
    if answer == "ACKNOWLEDGE":
        acknowledge(participation, revision=revision, at=at, by=by)
    else:
        answer_offer(participation, revision=revision, accept=answer == "ACCEPT", at=at, by=by)
    for alarm in participation.notices.open(at).filter(topic__in=ALARMS, pk__lte=notice.pk):
        acknowledge_notice(alarm, at=at, by=by)
