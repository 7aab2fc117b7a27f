"""The address in a notice. It needs no login, and opens that notice alone."""

import re
from urllib.parse import urlsplit

from django.conf import settings
from django.core.signing import Signer
from django.urls import reverse
from django.utils.crypto import constant_time_compare

from notifications.models import Delivery


def absolute(path: str) -> str:
    return f"{settings.FIRMLOAD_URL}{path}"


def host() -> str:
    """For the ids of messages and calendar entries."""
    return str(urlsplit(settings.FIRMLOAD_URL).hostname)


def token_of(delivery: Delivery) -> str:
    # 22 characters are 132 bits, and keep a text message short.
    return f"{delivery.pk}-{Signer(salt='notifications.link').signature(f'{delivery.pk}:{delivery.key}')[:22]}"


def link_to(delivery: Delivery) -> str:
    return absolute(delivery.notice.path or reverse("notice", args=[token_of(delivery)]))


def delivery_of(token: str) -> Delivery | None:
    match = re.match(r"(\d{1,18})-", token, re.ASCII)
    delivery = Delivery.objects.filter(pk=match[1]).select_related("notice", "contact").first() if match else None
    return delivery if delivery and constant_time_compare(token, token_of(delivery)) else None
