"""Where a webhook may connect. Customers choose the URL, so it must not lead into the utility's own network."""

import socket
from collections.abc import Callable
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx
from django.conf import settings

from notifications.channels.base import Permanent, Temporary

Address = IPv4Address | IPv6Address
Resolver = Callable[[str], list[str]]

_NAT64 = ip_network("64:ff9b::/96")
_GLOBAL_UNICAST = ip_network("2000::/3")


def resolve(host: str) -> list[str]:
    return [str(found[4][0]) for found in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def permitted_addresses(url: httpx.URL, resolver: Resolver) -> list[Address]:
    """Every address of the host, if all are permitted. Connect to these: a second look-up could answer otherwise."""
    try:
        addresses = list(dict.fromkeys(map(ip_address, resolver(url.raw_host.decode()))))
    except (OSError, UnicodeError) as error:
        raise Temporary(f"The name {url.host} did not resolve: {error}") from None
    for address in addresses:
        if any(address in network for network in settings.WEBHOOK_ALLOWED_NETWORKS):
            continue
        if not _is_public(address):
            raise Permanent(f"{url.host} is not a public host, and FIRMLOAD_WEBHOOK_NETWORKS does not allow it.")
        if url.scheme != "https":
            raise Permanent("A webhook on a public host must use https.")
    return addresses


def _is_public(address: Address) -> bool:
    if isinstance(address, IPv6Address):
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in _NAT64 else None
        if inner := address.ipv4_mapped or address.sixtofour or translated:
            return _is_public(inner)
        return address.is_global and address in _GLOBAL_UNICAST
    return address.is_global and not address.is_multicast
