"""What each endpoint answers. Another device's object is not found, just as if it did not exist."""

from collections.abc import Callable, Iterable
from typing import NoReturn

from django.http import HttpRequest
from pydantic import ValidationError

from dr_programs.refusals import Refusal
from notifications.models import VenReport
from notifications.openadr.access import Visit
from notifications.openadr.credentials import note_poll
from notifications.openadr.documents import (
    Document,
    event_document,
    program_document,
    program_id,
    report_document,
    resource_document,
    ven_document,
)
from notifications.openadr.problems import Problem, invalid, with_problems
from notifications.openadr.publications import Publication, publications_for
from notifications.openadr.reports import Misaddressed, file_report
from notifications.openadr.schema import Filters, ReportRequest
from notifications.operations.results import record_fetch

Collection = Callable[[Visit], list[Document]]

_LARGEST_REPORT = 100_000


def programs(visit: Visit) -> list[Document]:
    return [program_document(visit.ven)]


def vens(visit: Visit) -> list[Document]:
    return [ven_document(visit.ven)]


def resources(visit: Visit) -> list[Document]:
    names = {publication.resource for publication in publications_for(visit.ven, visit.at)} - {""}
    return [resource_document(name, visit.ven) for name in sorted(names)]


def subscriptions(visit: Visit) -> list[Document]:
    """No device may make one."""
    return []


def notifiers(visit: Visit) -> Document:
    return {"WEBHOOK": False}


def list_of(collection: Collection) -> Collection:
    def search(visit: Visit) -> list[Document]:
        filters = _filters(visit)
        return [each for each in collection(visit) if _matches(each, filters)][filters.page]

    return search


def one_of(collection: Collection) -> Callable[[Visit, str], Document]:
    def read(visit: Visit, object_id: str) -> Document:
        return next((each for each in collection(visit) if each["id"] == object_id), None) or _not_found()

    return read


def list_events(visit: Visit) -> list[Document]:
    filters = _filters(visit)
    current = [each for each in publications_for(visit.ven, visit.at) if each.is_active(visit.at) or not filters.active]
    events = [(each, event_document(each, visit.ven)) for each in current]
    page = [(each, document) for each, document in events if _matches(document, filters)][filters.page]
    _record_poll(visit, [each for each, _ in page])
    return [document for _, document in page]


def read_event(visit: Visit, object_id: str) -> Document:
    found = next((each for each in publications_for(visit.ven, visit.at) if each.id == object_id), None) or _not_found()
    document = event_document(found, visit.ven)
    _record_poll(visit, [found])
    return document


def list_reports(visit: Visit) -> list[Document]:
    filters = _filters(visit)
    if filters.programID not in (None, program_id(visit.ven)):
        return []
    wanted = {"event_id": filters.eventID, "client_name": filters.clientName}
    reports = visit.ven.reports.filter(**{column: value for column, value in wanted.items() if value})
    return [report_document(report, visit.ven) for report in reports[filters.page]]


def create_report(visit: Visit) -> Document:
    return _file(visit, VenReport(ven=visit.ven, created_at=visit.at))


def read_report(visit: Visit, object_id: str) -> Document:
    return report_document(_report(visit, object_id), visit.ven)


def update_report(visit: Visit, object_id: str) -> Document:
    return _file(visit, _report(visit, object_id))


def delete_report(visit: Visit, object_id: str) -> Document:
    report = _report(visit, object_id)
    document = report_document(report, visit.ven)
    report.delete()
    return document


@with_problems
def unknown(request: HttpRequest) -> NoReturn:
    raise Problem(404, "This server has no such endpoint. It offers polling only, without MQTT.")


def _filters(visit: Visit) -> Filters:
    query = visit.request.GET
    try:
        return Filters.model_validate({**query.dict(), "targets": query.getlist("targets")})
    except ValidationError as error:
        raise invalid(error) from None


def _matches(document: Document, filters: Filters) -> bool:
    wanted = filters.model_dump(include={"programID", "venID", "venName", "resourceName"}, exclude_none=True)
    is_targeted = not filters.targets or any(target in filters.targets for target in document["targets"])
    return is_targeted and all(document.get(name, value) == value for name, value in wanted.items())


def _record_poll(visit: Visit, served: Iterable[Publication]) -> None:
    note_poll(visit.ven, at=visit.at)
    for delivery in dict.fromkeys(delivery for publication in served for delivery in publication.unfetched):
        record_fetch(delivery, at=visit.at)


def _report(visit: Visit, object_id: str) -> VenReport:
    reports = visit.ven.reports.defer("body")
    return next((each for each in reports if f"report-{each.pk}" == object_id), None) or _not_found()


def _file(visit: Visit, report: VenReport) -> Document:
    if len(body := visit.request.body) > _LARGEST_REPORT:
        raise Problem(400, f"A report can have {_LARGEST_REPORT:,} bytes. Send it in parts.")
    try:
        sent = ReportRequest.model_validate_json(body)
    except ValidationError as error:
        raise invalid(error) from None
    try:
        file_report(report, sent, at=visit.at)
    except Refusal as refusal:
        raise Problem(400 if isinstance(refusal, Misaddressed) else 409, str(refusal)) from None
    return report_document(report, visit.ven)


def _not_found() -> NoReturn:
    raise Problem(404, "This device has no such object.")
