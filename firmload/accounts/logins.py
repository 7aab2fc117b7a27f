"""Making and changing logins, and letting a person back in."""

from collections.abc import Collection
from datetime import datetime

from allauth.mfa.models import Authenticator
from axes.utils import reset
from django.contrib.auth.models import Group, User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction

from dr_programs.figures import listed
from dr_programs.operations.records import log, validate
from dr_programs.refusals import Refusal
from firmload.models import PortalAccess


def roles_text(user: User) -> str:
    return (
        listed(["Administrator"] * user.is_superuser + [each.name for each in user.groups.all()]) or "Customer or none"
    )


@transaction.atomic
def save_login(user: User, *, roles: Collection[Group], at: datetime, by: str) -> User:
    """A login with a role is staff."""
    administrators = User.objects.filter(is_superuser=True, is_active=True).select_for_update(no_key=True)
    is_the_last = [each.pk for each in administrators.order_by("pk")] == [user.pk]
    if is_the_last and not (user.is_superuser and user.is_active):
        raise Refusal(f"{user} is the only administrator. Make another first.")
    user.is_staff = user.is_superuser or bool(roles)
    validate(user)
    # Logging in, single sign-on and password resets all find a login by its name or address, in any case.
    others = User.objects.exclude(pk=user.pk)
    if other := others.filter(username__iexact=user.username).first():
        raise Refusal(f"The login {other} already has this name.")
    if user.email and (other := others.filter(email__iexact=user.email).first()):
        raise Refusal(f"The login {other} already has this address.")
    if user.is_staff and user.pk and PortalAccess.objects.filter(user=user).exists():
        raise Refusal("A login is either staff or a customer. Take away its portal access first.")
    user.save()
    user.groups.set(roles)
    state = f"{roles_text(user)}; {user.email or 'no email'}; {'active' if user.is_active else 'not active'}"
    log(user, f"Saved the login: {state}.", at=at, by=by)
    return user


@transaction.atomic
def set_password(user: User, password: str, *, at: datetime, by: str) -> None:
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Refusal(" ".join(error.messages)) from None
    user.set_password(password)
    user.save(update_fields=["password"])
    log_password(user, at=at, by=by)


def log_password(user: User, *, at: datetime, by: str) -> None:
    log(user, "Set the password.", at=at, by=by)


@transaction.atomic
def unlock(user: User, *, remove_second_factor: bool, reason: str, at: datetime, by: str) -> None:
    reset(username=user.username.lower())
    if remove_second_factor:
        Authenticator.objects.filter(user=user).delete()
    log(user, f"Unlocked{', and removed the second factor' * remove_second_factor}: {reason}", at=at, by=by)
