"""Firmload's choices for django-allauth and django-axes."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse

from notifications.links import absolute


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return False

    def get_reset_password_from_key_url(self, key: str) -> str:
        return absolute(
            reverse("account_reset_password_from_key", kwargs={"uidb36": "UID", "key": "KEY"}).replace("UID-KEY", key)
        )

    def format_email_subject(self, subject: str) -> str:
        return f"{settings.FIRMLOAD_UTILITY}: {subject}"


class ProviderAdapter(DefaultSocialAccountAdapter):
    """The provider vouches for an email address. An administrator must already have made the login that has it."""

    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        return False


def lockout_name(request: HttpRequest, credentials: dict[str, str] | None) -> str:
    """One count of failures for a login, whether it is tried by its name or by its email address."""
    given = credentials or {}
    typed = (given.get("username") or given.get("email") or request.POST.get("login", "")).replace("\0", "").strip()
    user = (
        User.objects.filter(Q(username__iexact=typed) | Q(email__iexact=typed)).order_by("pk").first()
        if typed
        else None
    )
    return (user.username if user else typed).lower()[:255]
