"""Webhooks, signed to the Standard Webhooks scheme."""

import json
import ssl
from functools import cache
from typing import Any

import httpx
from django.utils import timezone
from standardwebhooks.webhooks import Webhook

from notifications.channels import addresses
from notifications.channels.base import TIMEOUT_SECONDS, Channel, Permanent, Receipt, Temporary, brief, invites_answer
from notifications.links import link_to
from notifications.models import Delivery
from notifications.wording import due_at

_WORTH_RETRYING = (httpx.codes.REQUEST_TIMEOUT, httpx.codes.TOO_MANY_REQUESTS)
_LONGEST_ANSWER = 4096


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


class WebhookChannel(Channel):
    def send(self, delivery: Delivery) -> Receipt:
        if not (delivery.contact and delivery.contact.secret):
            raise Permanent("The contact was removed, and its signing secret with it.")
        body, now, message_id = json.dumps(_payload(delivery)), timezone.now(), f"msg_{delivery.key.hex}"
        headers = {
            "content-type": "application/json",
            "accept-encoding": "identity",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(delivery.contact.secret).sign(message_id, now, body),
        }
        try:
            status, answer = _post(httpx.URL(delivery.address), body, headers)
        except httpx.InvalidURL as error:
            raise Permanent(f"The address cannot be used: {brief(error)}") from None
        except httpx.HTTPError as error:
            raise Temporary(f"The endpoint cannot be reached: {brief(error) or type(error).__name__}") from None
        result = f"The endpoint answered {status}."
        if httpx.codes.is_success(status):
            return Receipt(result, acknowledges=invites_answer(delivery.notice) and _says_acknowledged(answer))
        raise Temporary(result) if status >= 500 or status in _WORTH_RETRYING else Permanent(result)


def _post(url: httpx.URL, body: str, headers: dict[str, str]) -> tuple[int, bytes]:
    """To an address that was checked, under the URL's own name. No proxy, redirect or shared connection is used."""
    failure = httpx.ConnectError("the host has no address")
    for address in addresses.permitted_addresses(url, addresses.resolve)[:2]:
        try:
            with (
                httpx.Client(verify=_trust(), trust_env=False, timeout=TIMEOUT_SECONDS) as client,
                client.stream(
                    "POST",
                    url.copy_with(host=str(address)),
                    content=body,
                    headers={**headers, "host": url.netloc.decode()},
                    extensions={"sni_hostname": url.raw_host.decode()},
                ) as response,
            ):
                return response.status_code, next(response.iter_raw(), b"")[:_LONGEST_ANSWER]
        except httpx.ConnectError as error:
            failure = error
    raise failure


def _says_acknowledged(answer: bytes) -> bool:
    try:
        parsed = json.loads(answer)
    except (ValueError, RecursionError):
        return False
    return isinstance(parsed, dict) and parsed.get("acknowledged") is True


def _payload(delivery: Delivery) -> dict[str, Any]:
    notice = delivery.notice
    data: dict[str, Any] = {
        "account": notice.contract.customer.account,
        "subject": notice.subject,
        "text": notice.text,
        "details": dict(notice.details),
        "needs_acknowledgement": notice.needs_answer,
        "link": link_to(delivery),
    }
    if participation := notice.participation:
        event, firm_kw = participation.event, participation.terms.firm_kw
        data["event"] = {
            "id": event.pk,
            "revision": notice.revision,
            "kind": event.kind,
            "start": event.starts_at.isoformat(),
            "end": participation.ends_at.isoformat(),
            "cancelled": event.cancelled_at is not None,
            "reduce_by": None if event.cancelled_at or participation.declined_at else due_at(participation).isoformat(),
            "firm_kw": None if firm_kw is None else f"{firm_kw.normalize():f}",
        }
        if event.rules.devices:
            data["control"] = notice.control
    return {"type": f"notice.{notice.topic}", "timestamp": notice.created_at.isoformat(), "data": data}
