"""The console's pages for API tokens."""

from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html

from dr_programs.admin.base import Acting, ReadOnlyAdmin
from dr_programs.admin.pages import OperationPage
from dr_programs.refusals import Refusal
from dr_programs.templatetags.figures import local
from firmload.api.tokens import make_token, revoke_token, tokens_of
from firmload.models import Token


class TokenPage(OperationPage):
    permission = ""

    def can(self, permission: str) -> bool:
        """A token can do no more than its login, so having one needs no permission."""
        return self.request.user.is_staff

    def back(self) -> str:
        return reverse("admin:firmload_token_changelist")


class MakeTokenPage(TokenPage):
    title = "Make an API token"
    button = "Make it"
    explanation = "Whoever has the token can do all that its login can, with no password or second factor."
    secret = ""

    def own_fields(self) -> dict[str, forms.Field]:
        fields: dict[str, forms.Field] = {"name": forms.CharField(max_length=100, label="What will use it?")}
        if self.request.user.is_superuser:
            fields["login"] = forms.CharField(initial=self.request.user.get_username(), label="The login it acts as")
        return fields

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        login = data.get("login", actor["by"])
        if not (user := User.objects.filter(username=login).first()):
            raise Refusal(f"There is no login named '{login}'.")
        _, self.secret = make_token(user, name=data["name"], **actor)
        return ""

    def form_valid(self, form: forms.BaseForm) -> HttpResponse:
        """Shows the secret in this response, as a message for the next page would be kept in a cookie."""
        response = super().form_valid(form)
        if not self.secret:
            return response
        self.template_name = "console/token.html"
        return self.render_to_response(self.get_context_data(form=form))


class RevokeTokenPage(TokenPage):
    title = button = "Revoke the token"

    @cached_property
    def token(self) -> Token:
        return get_object_or_404(tokens_of(self.request.user), pk=self.kwargs["token_id"])

    def get_explanation(self) -> str:
        return f"{self.token} stops working at once, and for good."

    def perform(self, data: dict[str, Any], actor: Acting) -> str:
        revoke_token(self.token, **actor)
        return "Revoked."


@admin.register(Token)
class TokenAdmin(ReadOnlyAdmin):
    list_display = fields = ["name", "user", "hint", "made", "last_used", "revoked"]
    list_display_links = None
    search_fields = ["name", "user__username", "hint"]

    def get_urls(self) -> Any:
        return [
            MakeTokenPage.at("make/", "make_token"),
            RevokeTokenPage.at("<int:token_id>/revoke/", "revoke_token"),
            *super().get_urls(),
        ]

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.is_staff

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        return tokens_of(request.user)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        links = [
            {"label": "Make a token", "url": reverse("admin:make_token"), "style": "fl-primary"},
            {"label": "API reference", "url": reverse("api:docs")},
        ]
        return super().changelist_view(request, {"actions_above": links})

    def made(self, token: Token) -> str:
        return local(token.made_at)

    def last_used(self, token: Token) -> str:
        return local(token.used_at) or "Never"

    def revoked(self, token: Token) -> str:
        link = reverse("admin:revoke_token", args=[token.pk])
        return local(token.revoked_at) or format_html('<a class="fl-button" href="{}">Revoke</a>', link)
