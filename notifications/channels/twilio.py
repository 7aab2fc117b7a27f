"""Twilio's REST API, and the signature on its requests to us."""

import base64
import hashlib
import hmac
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import httpx
from django.conf import settings
from django.urls import reverse
from django.utils.crypto import constant_time_compare

from notifications.channels.base import TIMEOUT_SECONDS, Channel, Outage, Permanent, Receipt, Temporary, brief
from notifications.links import absolute
from notifications.models import Delivery

_SETTINGS = ("TWILIO_ACCOUNT_SID", "TWILIO_AUTH_TOKEN", "TWILIO_FROM_NUMBER")


class TwilioChannel(Channel):
    @classmethod
    def problem(cls) -> str:
        unset = [name for name in _SETTINGS if not getattr(settings, name)]
        return f"Twilio is not configured: set {', '.join(unset)}." if unset else ""

    @cached_property
    def _client(self) -> httpx.Client:
        account = settings.TWILIO_ACCOUNT_SID
        return httpx.Client(
            base_url=f"{settings.TWILIO_API_URL}/2010-04-01/Accounts/{account}/",
            auth=(account, settings.TWILIO_AUTH_TOKEN),
            timeout=TIMEOUT_SECONDS,
        )

    def create(self, resource: str, delivery: Delivery, fields: Mapping[str, str]) -> Receipt:
        addressing = {
            "To": delivery.address,
            "From": settings.TWILIO_FROM_NUMBER,
            "StatusCallback": callback("twilio_status", delivery),
        }
        try:
            response = self._client.post(f"{resource}.json", data={**addressing, **fields})
        except httpx.HTTPError as error:
            raise Outage(f"Twilio cannot be reached: {brief(error) or type(error).__name__}") from None
        answer = _json(response)
        if response.is_success:
            return Receipt(f"Twilio accepted it as {brief(answer.get('sid'))}.")
        why = (
            f"Twilio answered {response.status_code}: {brief(answer.get('message', ''))} ({brief(answer.get('code'))})"
        )
        if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
            raise Outage(why)
        raise Temporary(why) if response.is_server_error else Permanent(why)

    def close(self) -> None:
        if "_client" in vars(self):
            self._client.close()


def callback(name: str, delivery: Delivery) -> str:
    return absolute(reverse(name, args=[delivery.pk, delivery.key]))


def _json(response: httpx.Response) -> dict[str, Any]:
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


def is_signed(url: str, fields: Mapping[str, Sequence[str]], signature: str) -> bool:
    """HMAC-SHA1 of the address and the sorted fields. Twilio may sign the address with its port or without it."""
    if not settings.TWILIO_AUTH_TOKEN:
        return False
    parts = urlsplit(url)
    host = parts.netloc.removesuffix(f":{parts.port}")
    port = parts.port or (443 if parts.scheme == "https" else 80)
    tail = "".join(name + value for name in sorted(fields) for value in sorted(set(fields[name])))
    for netloc in (host, f"{host}:{port}"):
        signed = (parts._replace(netloc=netloc).geturl() + tail).encode()
        digest = hmac.digest(settings.TWILIO_AUTH_TOKEN.encode(), signed, hashlib.sha1)
        if constant_time_compare(base64.b64encode(digest), signature):
            return True
    return False
