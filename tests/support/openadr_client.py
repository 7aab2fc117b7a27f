"""A device made of the independent openadr3-client. It runs under that package's Python, and prints what it saw.

Arguments: the server, a client ID, its secret, and `fetch` or `acknowledge`.
"""

import json
import sys

from openadr3_client.oadr310.models.report.report import NewReport
from openadr3_client.ven.http_factory import VirtualEndNodeHttpClientFactory
from openadr3_client.version import OADRVersion


def acknowledgement(event, ven_name):
    interval = event.intervals[0]
    (notice,) = (payload.values for payload in interval.payloads if payload.type == "NOTICE_ID")
    answer = {"id": interval.id, "payloads": [{"type": "ACKNOWLEDGE", "values": notice}]}
    return NewReport(
        eventID=event.id, client_name=ven_name, resources=[{"resource_name": ven_name, "intervals": [answer]}]
    )


def main(server, client_id, secret, action):
    client = VirtualEndNodeHttpClientFactory.create_http_ven_client(
        server, client_id, secret, allow_insecure_http=True, version=OADRVersion.OADR_310
    )
    (ven,) = client.vens.get_vens(ven_name=None, target=None, pagination=None)
    (program,) = client.programs.get_programs(target=None, pagination=None)
    events = client.events.get_events(target=None, pagination=None, program_id=program.id)
    for event in events if action == "acknowledge" else ():
        report = client.reports.create_report(acknowledgement(event, ven.ven_name))
        assert client.reports.get_report_by_id(report.id) == report
    json.dump([event.model_dump(by_alias=True, mode="json") for event in events], sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
