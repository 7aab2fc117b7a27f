"""Logins, lockouts and changes to a second factor go in the log."""

from typing import Any

from allauth.account.signals import password_changed, password_reset
from allauth.mfa.signals import authenticator_added, authenticator_removed
from axes.signals import user_locked_out
from axes.utils import reset
from django.contrib.auth.models import User
from django.dispatch import Signal, receiver
from django.utils import timezone

from dr_programs.operations.records import log

_SUMMARIES: dict[Signal, str] = {
    password_changed: "Changed the password.",
    password_reset: "Set the password from an emailed link.",
    authenticator_added: "Added a second factor.",
    authenticator_removed: "Removed a second factor.",
}


@receiver(list(_SUMMARIES))
def _log_change(signal: Signal, user: User, **details: Any) -> None:
    log(user, _SUMMARIES[signal], at=timezone.now(), by=user.username)
    if signal is password_reset:
        reset(username=user.username.lower())


@receiver(user_locked_out)
def _log_lockout(username: str, **details: Any) -> None:
    if user := User.objects.filter(username__iexact=username).first():
        log(user, "Locked out after repeated failures to log in.", at=timezone.now(), by="Firmload")
