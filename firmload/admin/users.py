"""Logins and their roles."""

from functools import cached_property
from importlib import import_module
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from allauth.socialaccount.models import SocialAccount, SocialApp, SocialToken
from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from unfold.forms import AdminPasswordChangeForm, UserChangeForm, UserCreationForm
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget

from dr_programs.admin.base import Acting, OperationAdmin, acting, page_of
from dr_programs.admin.pages import OperationPage
from firmload.accounts.logins import log_password, roles_text, save_login, unlock
from firmload.admin.invitations import InvitePage, RevokePage

# Roles are fixed, and the other packages' own admin pages would be ways to change a login without the log.
# Their admin modules register them, and autodiscovery would reach those only after this one.
for package in ("allauth.account", "allauth.mfa", "allauth.socialaccount"):
    import_module(f"{package}.admin")
admin.site.unregister([User, Group, EmailAddress, Authenticator, SocialAccount, SocialApp, SocialToken])


class UnlockPage(OperationPage):
    permission = "auth.change_user"
    button = "Let this person back in"
    explanation = "This ends a lockout. Be sure who is asking before you remove a second factor."

    @cached_property
    def login(self) -> User:
        return get_object_or_404(User, pk=self.kwargs["user_id"])

    def get_title(self) -> str:
        return f"Unlock {self.login}"

    def own_fields(self) -> dict[str, forms.Field]:
        return {
            "remove_second_factor": forms.BooleanField(required=False, label="Also remove the second factor"),
            "reason": forms.CharField(max_length=500),
        }

    def back(self) -> str:
        return page_of(self.login)

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        unlock(self.login, **data, **actor)
        return "Unlocked."


@admin.register(User)
class UserAdmin(OperationAdmin, auth_admin.UserAdmin):  # type: ignore[type-arg,misc]
    form, add_form, change_password_form = UserChangeForm, UserCreationForm, AdminPasswordChangeForm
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

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "is_superuser":
            kwargs |= {"label": "Administrator", "help_text": "May do everything, and manage logins."}
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def roles(self, user: User) -> str:
        return roles_text(user)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        save_login(form.instance, roles=form.cleaned_data["groups"], **acting(request))

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        """Django's own page for a password saves it, and then calls this."""
        if request.path.endswith("/password/"):
            log_password(obj, **acting(request))
