"""Client secrets, and the bearer tokens that they buy. Only digests are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import Q

from dr_programs.calendars.periods import HOUR, MINUTE
from dr_programs.models import Contact
from dr_programs.operations.locks import lock_contract
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal
from notifications.links import absolute
from notifications.models import Ven, VenToken

TOKEN_LIFE = HOUR
_MOST_TOKENS = 20


@dataclass(frozen=True)
class Credentials:
    """All that a device's installer types in. This is the only time that the secret can be read."""

    server_url: str
    ven_name: str
    client_id: str
    client_secret: str


def server_url() -> str:
    return absolute("/openadr3")


@transaction.atomic
def make_secret(contact: Contact, *, at: datetime, by: str) -> Credentials:
    """The client ID stays. An earlier secret and its tokens stop working."""
    contract = lock_contract(contact.contract)
    if not contract.contacts.filter(pk=contact.pk, channel=Contact.Channel.OPENADR).exists():
        raise Refusal("Only an OpenADR contact has a client secret.")
    # Hexadecimal, as it may have to be typed into a panel.
    secret = secrets.token_hex(20)
    fresh = {"secret_digest": _digest(secret), "secret_made_at": at}
    first = {"client_id": f"ven-{secrets.token_hex(8)}", "created_at": at}
    ven, _ = Ven.objects.update_or_create(contact=contact, defaults=fresh, create_defaults=fresh | first)
    ven.tokens.all().delete()
    log(contract, f"Made a new OpenADR client secret for {contact}.", at=at, by=by)
    return Credentials(server_url(), contact.address, ven.client_id, secret)


def issue_token(client_id: str, secret: str, *, scope: str, at: datetime) -> str | None:
    """None if the credentials are wrong."""
    matching = Ven.objects.filter(
        client_id=client_id, secret_digest=_digest(secret), contact__channel=Contact.Channel.OPENADR
    )
    # Asked first without a lock, so that wrong guesses never hold up SQLite's one writer.
    if not matching.exists():
        return None
    with transaction.atomic():
        if not (ven := matching.select_for_update(of=["self"], no_key=True).first()):
            return None
        token = secrets.token_urlsafe(32)
        ven.tokens.create(digest=_digest(token), scope=scope, expires_at=at + TOKEN_LIFE)
        surplus = ven.tokens.order_by("-id").values("pk")[_MOST_TOKENS:]
        ven.tokens.filter(Q(pk__in=surplus) | Q(expires_at__lte=at)).delete()
    return token


def valid_token(token: str, at: datetime) -> VenToken | None:
    live = VenToken.objects.filter(expires_at__gt=at, ven__contact__channel=Contact.Channel.OPENADR)
    return live.filter(digest=_digest(token)).select_related("ven__contact__contract__program").first()


def note_poll(ven: Ven, *, at: datetime) -> None:
    """At most once a minute, so that most polls write nothing."""
    if ven.polled_at is None or at - ven.polled_at >= MINUTE:
        Ven.objects.filter(pk=ven.pk).update(polled_at=at)


def _digest(secret: str) -> str:
    # 160 random bits or more cannot be guessed, so a slow password hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
