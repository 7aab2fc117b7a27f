"""Giving a person a customer's portal, and taking it away."""

from datetime import datetime

from allauth.account.adapter import get_adapter
from allauth.account.forms import default_token_generator
from allauth.account.utils import user_pk_to_url_str
from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import send_mail
from django.db import transaction
from django.db.models import Q
from django.template.loader import render_to_string

from dr_programs.models import Customer
from dr_programs.operations.records import log
from dr_programs.refusals import Refusal
from firmload.models import PortalAccess
from notifications.channels.base import brief
from notifications.links import absolute


def invite(customer: Customer, *, email: str, at: datetime, by: str) -> None:
    """Emails a link for choosing a password. Inviting again sends a new link."""
    user = _grant(customer, email.lower(), at=at, by=by)
    key = f"{user_pk_to_url_str(user)}-{default_token_generator.make_token(user)}"
    context = {
        "customer": customer,
        "utility": settings.FIRMLOAD_UTILITY,
        "portal": absolute("/portal/"),
        "link": None if user.has_usable_password() else get_adapter().get_reset_password_from_key_url(key),
    }
    try:
        # Outside the transaction, which must not hold the database while a mail server is slow.
        send_mail(
            f"Your {settings.FIRMLOAD_UTILITY} portal",
            render_to_string("mail/invitation.txt", context),
            None,
            [user.email],
        )
    except OSError as error:
        raise Refusal(
            f"Access is granted, but the email failed ({brief(error)}). Invite them again to resend it."
        ) from None


@transaction.atomic
def _grant(customer: Customer, email: str, *, at: datetime, by: str) -> User:
    user = User.objects.filter(Q(email__iexact=email) | Q(username__iexact=email)).first()
    if user and (user.is_staff or user.is_superuser):
        raise Refusal("That address belongs to a member of staff. A login is either staff or a customer.")
    user = user or User.objects.create_user(email, email)
    PortalAccess.objects.get_or_create(user=user, customer=customer)
    log(customer, f"Invited {email} to the portal.", at=at, by=by)
    return user


@transaction.atomic
def revoke(access: PortalAccess, *, at: datetime, by: str) -> None:
    log(access.customer, f"Took away the portal access of {access.user}.", at=at, by=by)
    access.delete()
