"""Names are answered by a fake resolver, and the only server is on loopback."""

from ipaddress import ip_network

import httpx
import pytest
from standardwebhooks.webhooks import Webhook

from dr_programs.models import Contact, Participation
from notifications.channels import addresses
from notifications.channels.base import Permanent, Temporary
from notifications.models import Delivery
from tests.support import world as w
from tests.support.notices import sweep
from tests.support.servers import WebServer

NOW = "2025-06-24 09:00"
URL = httpx.URL("https://plant.example/dr")


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "10.0.0.5", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"),
        *("::1", "fd00::1", "fe80::1", "::ffff:10.0.0.5", "64:ff9b::a00:5", "2002:a00:5::", "::a00:5"),
    ],
)
def test_a_host_with_any_address_that_is_not_public_is_refused(address):
    with pytest.raises(Permanent, match="not a public host"):
        addresses.permitted_addresses(URL, lambda host: ["93.184.216.34", address])


def test_a_public_host_is_permitted_over_https_alone():
    assert len(addresses.permitted_addresses(URL, lambda host: ["93.184.216.34", "2606:2800:220:1::1"])) == 2
    with pytest.raises(Permanent, match="must use https"):
        addresses.permitted_addresses(URL.copy_with(scheme="http"), lambda host: ["93.184.216.34"])


def test_a_name_that_does_not_resolve_is_tried_again():
    def no_such_name(host):
        raise OSError("no such name")

    with pytest.raises(Temporary):
        addresses.permitted_addresses(URL, no_such_name)


@pytest.mark.django_db
class TestDelivery:
    @pytest.fixture(autouse=True)
    def endpoint(self, settings, monkeypatch):
        self.looked_up = []
        monkeypatch.setattr(addresses, "resolve", lambda host: self.looked_up.append(host) or ["127.0.0.1"])
        settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1/32")]
        with WebServer() as self.server:
            yield

    def call(self):
        program = w.program()
        w.contract(
            program,
            contacts=[Contact(name="SCADA", channel="webhook", address=f"http://plant.example:{self.server.port}/dr")],
        )
        w.call(program, "discretionary", "2025-06-24 14:00", 3, called=NOW)
        sweep(NOW)
        return Delivery.objects.get()

    def test_it_is_signed_to_the_standard_and_goes_to_the_address_that_was_checked(self):
        delivery = self.call()
        (request,) = self.server.requests
        payload = Webhook(delivery.contact.secret).verify(request.body, request.headers)
        assert (payload["type"], payload["data"]["event"]["firm_kw"]) == ("notice.call", "1000")
        assert payload["data"]["event"]["reduce_by"] == "2025-06-24T18:00:00+00:00"
        assert (request.headers["host"], self.looked_up) == (f"plant.example:{self.server.port}", ["plant.example"])
        assert not Participation.objects.get().is_acknowledged

    def test_the_guard_holds_unless_the_deployment_allows_the_network(self, settings):
        settings.WEBHOOK_ALLOWED_NETWORKS = []
        assert (self.call().status, self.server.requests) == ("failed", [])

    def test_the_answer_can_acknowledge(self):
        self.server.respond = lambda request: (200, {"acknowledged": True})
        self.call()
        assert Participation.objects.get().is_acknowledged

    @pytest.mark.parametrize(
        ("status", "state"), [(204, "sent"), (307, "failed"), (410, "failed"), (429, "pending"), (500, "pending")]
    )
    def test_a_redirect_is_not_followed_and_failures_are_told_apart(self, status, state):
        self.server.respond = lambda request: (status, {}, {"Location": f"{self.server.url}/elsewhere"})
        assert (self.call().status, len(self.server.requests)) == (state, 1)

    def test_a_retry_has_the_same_id(self):
        self.server.respond = lambda request: (500, {})
        self.call()
        sweep("2025-06-24 09:01")
        assert len(self.server.requests) == 2
        assert len({request.headers["webhook-id"] for request in self.server.requests}) == 1
