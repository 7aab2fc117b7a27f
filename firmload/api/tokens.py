"""Making, finding and revoking API tokens."""

import hashlib
import secrets
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from dr_programs.calendars.periods import MINUTE
from dr_programs.operations.records import log, validate
from dr_programs.refusals import Refusal
from firmload.models import Token


def _sha256(secret: str) -> str:
    # 256 random bits cannot be guessed, so they need no slow hash.
    return hashlib.sha256(secret.encode()).hexdigest()


def tokens_of(user: Any) -> QuerySet[Token]:
    """Staff manage their own, and an administrator those of any login."""
    return Token.objects.select_related("user").filter(**({} if user.is_superuser else {"user": user}))


@transaction.atomic
def make_token(user: User, *, name: str, at: datetime, by: str) -> tuple[Token, str]:
    """With its secret, which cannot be had again."""
    if not user.is_active:
        raise Refusal(f"The login {user} is not active.")
    secret = f"fl_{secrets.token_urlsafe(32)}"
    token = Token(user=user, name=name.strip(), sha256=_sha256(secret), hint=secret[:9], made_at=at)
    validate(token)
    token.save()
    log(user, f"Made the API token {token}.", at=at, by=by)
    return token, secret


@transaction.atomic
def revoke_token(token: Token, *, at: datetime, by: str) -> None:
    if not Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=at):
        raise Refusal("The token was already revoked.")
    log(token.user, f"Revoked the API token {token}.", at=at, by=by)


def use_token(secret: str, *, at: datetime) -> Token | None:
    """The token, if it still works. Its last use is kept to the minute, to spare most requests a write."""
    working = Token.objects.filter(sha256=_sha256(secret), revoked_at=None, user__is_active=True)
    token = working.select_related("user").first()
    if token and (token.used_at is None or at - token.used_at >= MINUTE):
        working.update(used_at=at)
    return token
