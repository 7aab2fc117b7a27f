"""A device that polls through Django's test client."""

from django.test import Client
from django.utils import timezone

from dr_programs.models import Contact
from notifications.openadr.credentials import make_secret


def ven_contact(name="plant-1001", order=1):
    return Contact(name="Controller", channel="openadr", address=name, order=order)


def report(event, answer="ACKNOWLEDGE", values=None):
    payload = {"type": answer, "values": signals(event)[0]["NOTICE_ID"].split() if values is None else values}
    resource = {"resourceName": "site", "intervals": [{"id": 0, "payloads": [payload]}]}
    return {"eventID": event["id"], "clientName": "controller", "resources": [resource]}


def signals(event):
    """For each interval, its values by type."""
    return [{each["type"]: each["values"][0] for each in interval["payloads"]} for interval in event["intervals"]]


def series(event, payload_type):
    return [each.get(payload_type) for each in signals(event)]


class Device:
    def __init__(self, contract):
        self.contact = contract.contacts.get(channel="openadr")
        self.credentials = make_secret(self.contact, at=timezone.now(), by="tester")
        self.client = Client(enforce_csrf_checks=True)

    def ask_for_token(self, **changes):
        own = {"client_id": self.credentials.client_id, "client_secret": self.credentials.client_secret}
        return self.client.post("/openadr3/auth/token", {"grant_type": "client_credentials"} | own | changes)

    def send(self, method, path, body="", token=None):
        """With a new token, unless given one, as the tests move the clock by hours."""
        headers = {"Authorization": f"Bearer {token or self.ask_for_token().json()['access_token']}"}
        send = getattr(self.client, method.lower())
        if method == "GET":
            return send(f"/openadr3/{path}", headers=headers)
        return send(f"/openadr3/{path}", body, content_type="application/json", headers=headers)

    def get(self, path):
        response = self.send("GET", path)
        assert response.status_code == 200, response.json()
        return response.json()

    def event(self):
        (only,) = self.get("events")
        return only

    def answer(self, event, *how):
        return self.send("POST", "reports", report(event, *how))
