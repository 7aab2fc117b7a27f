"""Logins and their roles, and customers' invitations to the portal."""

from functools import cached_property
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from axes.utils import reset
from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db import transaction
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from dr_programs.admin.base import Acting, ConsoleAdmin, acting, page_of
from dr_programs.admin.contracts import customer_panels
from dr_programs.admin.pages import OperationPage
from dr_programs.figures import listed
from dr_programs.models import Customer
from dr_programs.operations.records import log
from firmload.accounts.invitations import invite, revoke
from firmload.models import PortalAccess

# Roles are fixed, and the other packages' own admin pages would be ways to change a login without the log.
admin.site.unregister(
    [
        m
        for m in (User, Group, EmailAddress, Authenticator, SocialAccount, SocialApp, SocialToken)
        if admin.site.is_registered(m)
    ]
)


class InvitePage(OperationPage):
    permission = "firmload.change_portalaccess"
    title = "Invite to the portal"
    button = "Send the invitation"

    @cached_property
    def customer(self) -> Customer:
        return get_object_or_404(Customer, pk=self.kwargs["customer_id"])

    def get_explanation(self) -> str:
        return f"This person will see the events and statements of {self.customer}, and can answer for it."

    def own_fields(self) -> dict[str, forms.Field]:
        return {"email": forms.EmailField(max_length=150)}

    def back(self) -> str:
        return page_of(self.customer)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        invite(self.customer, email=data["email"], **actor)
        return f"Invited {data['email']}."


class RevokePage(InvitePage):
    title = button = "Take away portal access"

    def get_explanation(self) -> str:
        return str(self.customer)

    def own_fields(self) -> dict[str, forms.Field]:
        return {
            "access": forms.ModelChoiceField(self.customer.portal_access.all(), widget=forms.RadioSelect, label="Whose")
        }

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        revoke(data["access"], **actor)
        return "Taken away."


class UnlockPage(OperationPage):
    permission = "auth.change_user"
    title = button = "Let this person back in"
    explanation = "This ends a lockout. Be sure who is asking before you remove a second factor."

    @cached_property
    def login(self) -> User:
        return get_object_or_404(User, pk=self.kwargs["user_id"])

    def own_fields(self) -> dict[str, forms.Field]:
        return {
            "factor": forms.BooleanField(required=False, label="Also remove the second factor"),
            "reason": forms.CharField(max_length=500),
        }

    def back(self) -> str:
        return page_of(self.login)

    @transaction.atomic
    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        reset(username=self.login.username.lower())
        if data["factor"]:
            Authenticator.objects.filter(user=self.login).delete()
        log(self.login, f"Unlocked{', and removed the second factor' * data['factor']}: {data['reason']}", **actor)
        return "Unlocked."


class LoginRules(forms.ModelForm):  # type: ignore[type-arg]
    def clean_email(self) -> str:
        """Logging in, single sign-on and password resets all find a login by its address."""
        email: str = self.cleaned_data["email"]
        if email and (other := User.objects.filter(email__iexact=email).exclude(pk=self.instance.pk).first()):
            raise forms.ValidationError(f"The login {other} already has this address.")
        return email

    def clean(self) -> None:
        super().clean()
        is_staff = self.cleaned_data.get("groups") or self.cleaned_data.get("is_superuser")
        if is_staff and self.instance.pk and PortalAccess.objects.filter(user=self.instance).exists():
            raise forms.ValidationError("A login is either staff or a customer. Take away its portal access first.")


class LoginForm(LoginRules, UserChangeForm):
    pass


class NewLoginForm(LoginRules, UserCreationForm):
    pass


@admin.register(User)
class UserAdmin(ConsoleAdmin, auth_admin.UserAdmin):  # type: ignore[type-arg,misc]
    form, add_form, change_password_form = LoginForm, NewLoginForm, AdminPasswordChangeForm
    list_display = ["username", "email", "roles", "is_active"]
    list_filter = ["groups", "is_active"]
    filter_horizontal = ()
    fieldsets = [(None, {"fields": ["username", "email", "password", "groups", "is_superuser", "is_active"]})]
    add_fieldsets = [(None, {"fields": ["username", "email", "password1", "password2", "groups"]})]
    change_form_outer_after_template = "console/user.html"

    def get_urls(self) -> Any:
        return [
            InvitePage.at("invite/<int:customer_id>/", "invite"),
            RevokePage.at("revoke/<int:customer_id>/", "revoke"),
            UnlockPage.at("<int:user_id>/unlock/", "unlock"),
            *super().get_urls(),
        ]

    def get_queryset(self, request: HttpRequest) -> Any:
        return User.objects.prefetch_related("groups")

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return db_field.formfield(widget=UnfoldAdminCheckboxSelectMultipleWidget, label="Roles", help_text="")

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def roles(self, user: User) -> str:
        return (
            listed(["Administrator"] * user.is_superuser + [group.name for group in user.groups.all()])
            or "Customer or none"
        )

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        user = User.objects.get(pk=form.instance.pk)
        user.is_staff = user.is_superuser or user.groups.exists()
        user.save(update_fields=["is_staff"])

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        user = User.objects.get(pk=obj.pk)
        what = "Set the password" if request.path.endswith("/password/") else "Saved the login"
        state = f"{self.roles(user)}; {user.email or 'no email'}; {'active' if user.is_active else 'not active'}"
        log(user, f"{what}: {state}.", **acting(request))

    log_addition = log_change


@customer_panels.add
def _portal_of_customer(request: HttpRequest, customer: Customer) -> str:
    context = {"customer": customer, "accesses": customer.portal_access.select_related("user")}
    return render_to_string("console/customer_portal.html", context, request)
