"""Our objects, in the specification's JSON."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

from dr_programs.calendars.periods import Period
from notifications.models import Ven, VenReport
from notifications.openadr.publications import Publication, resource_id
from notifications.openadr.signals import UNITS, Signal

Document = dict[str, Any]

# The user guide writes this start as a bare date, which is not the date-time that the schema and clients require.
_CANCELLED = {"start": "0001-01-01T00:00:00Z", "duration": "PT0S"}


def program_id(ven: Ven) -> str:
    return f"program-{ven.contact.contract.program_id}"


def program_document(ven: Ven) -> Document:
    return {
        **_metadata("PROGRAM", program_id(ven), ven.created_at, ven.created_at),
        "programName": ven.contact.contract.program.name,
        "targets": [ven.name],
    }


def ven_document(ven: Ven) -> Document:
    return {
        **_metadata("VEN", ven.client_id, ven.created_at, ven.secret_made_at),
        "clientID": ven.client_id,
        "venName": ven.name,
        "targets": [ven.name],
    }


def resource_document(name: str, ven: Ven) -> Document:
    return {
        **_metadata("RESOURCE", f"resource-{resource_id(name)}", ven.created_at, ven.created_at),
        "clientID": ven.client_id,
        "venID": ven.client_id,
        "resourceName": name,
        "targets": [name],
    }


def report_document(report: VenReport, ven: Ven) -> Document:
    return {
        **_metadata("REPORT", f"report-{report.pk}", report.created_at, report.modified_at),
        "clientID": ven.client_id,
        **json.loads(report.body),
    }


def event_document(publication: Publication, ven: Ven) -> Document:
    notice = Signal("NOTICE_ID", str(publication.notices[-1].pk), publication.period)
    if publication.is_cancelled:
        signals, period = [notice], _CANCELLED
        intervals = [{"id": 0, "intervalPeriod": period, "payloads": _payloads(signals)}]
    else:
        signals, period = [*publication.signals, notice], _interval_period(publication.period)
        intervals = list(_intervals(publication.period, signals))
    return {
        **_metadata("EVENT", publication.id, publication.notices[0].created_at, publication.modified_at),
        "programID": program_id(ven),
        "eventName": publication.name,
        "priority": publication.priority,
        "targets": [publication.resource or ven.name],
        "payloadDescriptors": [
            {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": name, **UNITS.get(name, {})}
            for name in dict.fromkeys(signal.type for signal in signals)
        ],
        "reportDescriptors": [
            {"payloadType": answer, "startInterval": 0, "numIntervals": 1, "historical": False}
            for answer in publication.answers
        ],
        "intervalPeriod": period,
        "intervals": intervals,
    }


def _intervals(whole: Period, signals: Sequence[Signal]) -> Iterator[Document]:
    """The period, cut wherever a signal starts or ends."""
    cuts = {moment for signal in signals for moment in (signal.period.start, signal.period.end) if moment in whole}
    for number, (start, end) in enumerate(pairwise(sorted(cuts | {whole.start, whole.end}))):
        payloads = _payloads([signal for signal in signals if start in signal.period])
        yield {"id": number, "intervalPeriod": _interval_period(Period(start, end)), "payloads": payloads}


def _payloads(signals: Sequence[Signal]) -> list[Document]:
    values: Document = {}
    for signal in signals:
        # JSON has one kind of number, and a float prints a price's few digits back exactly.
        values.setdefault(signal.type, signal.value if isinstance(signal.value, str | int) else float(signal.value))
    return [{"type": name, "values": [value]} for name, value in values.items()]


def _interval_period(period: Period) -> dict[str, str]:
    return {"start": _moment(period.start), "duration": _duration(period.length)}


def _duration(length: timedelta) -> str:
    minutes, seconds = divmod(length // timedelta(seconds=1), 60)
    hours, minutes = divmod(minutes, 60)
    parts = {"H": hours, "M": minutes, "S": f"{seconds}.{length.microseconds:06}" if length.microseconds else seconds}
    return "PT" + "".join(f"{count}{unit}" for unit, count in parts.items() if count)


def _moment(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _metadata(object_type: str, object_id: str, created_at: datetime, modified_at: datetime) -> Document:
    return {
        "id": object_id,
        "objectType": object_type,
        "createdDateTime": _moment(created_at),
        "modificationDateTime": _moment(modified_at),
    }
