"""Logins, their roles and their tokens."""

from typing import Any, cast

from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import QuerySet
from rest_framework import exceptions, serializers

from dr_programs.api.access import ANY_STAFF
from dr_programs.api.fields import Id, Named, Reference, text
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Reason, Row, Shape
from dr_programs.api.views import Resource, operation
from dr_programs.figures import listed
from firmload.accounts.logins import save_login, set_password, unlock
from firmload.api.tokens import make_token, revoke_token, tokens_of
from firmload.models import Token
from firmload.roles import ROLES

_CHANGE = "auth.change_user"


class Role(Named):
    default_error_messages = {
        "does_not_exist": f"'{{value}}' is not a role. They are {listed(ROLES)}; see also `is_administrator`."
    }


class LoginSerializer(Row):
    roles = Role("name", queryset=Group.objects.all(), many=True, source="groups", required=False)
    is_administrator = serializers.BooleanField(source="is_superuser", required=False)
    has_second_factor = serializers.SerializerMethodField()
    customers = serializers.SerializerMethodField(help_text="Those that it acts for, from `/customers/ID/logins/`.")

    class Meta:
        model = User
        fields = [
            *("id", "username", "email", "roles", "is_administrator", "is_active"),
            *("has_second_factor", "customers", "last_login"),
        ]
        read_only_fields = ["last_login"]

    def get_has_second_factor(self, user: Any) -> bool:
        return bool(user.authenticator_set.all())

    def get_customers(self, user: Any) -> list[int]:
        return [access.customer_id for access in user.portal_access.all()]


class LoginChange(LoginSerializer):
    username = text(150)


class LoginListing(Listing):
    username = text(150, source="username__iexact")
    email = text(254, source="email__iexact")
    role = serializers.ChoiceField(list(ROLES), required=False, source="groups__name")
    is_active = serializers.BooleanField(required=False)


class Password(Shape):
    password = text(200, required=True, trim_whitespace=False)


class Unlocking(Reason):
    remove_second_factor = serializers.BooleanField(default=False)


class Logins(Resource):
    """Staff, customers and other systems. A login is never removed, as the log names it: make it inactive."""

    queryset = User.objects.prefetch_related("groups", "portal_access", "authenticator_set")
    serializer_class = LoginSerializer
    listing = LoginListing

    @operation(ANY_STAFF, customers=True, method="get", detail=False)
    def me(self) -> Any:
        """The login that the token acts as."""
        return self.request.user

    @operation("auth.add_user", takes=LoginSerializer, gives=LoginSerializer, status=201)
    def create(self, groups: list[Group] | None = None, **fields: Any) -> User:
        """It has no password until one is set, or its owner asks for a link on the login page."""
        user = User(**fields)
        user.set_unusable_password()
        return save_login(user, roles=groups or [], **self.acting)

    @operation(_CHANGE, method="patch", takes=LoginChange, gives=LoginSerializer)
    @transaction.atomic
    def partial_update(self, user: User, groups: list[Group] | None = None, **fields: Any) -> User:
        """`roles` replaces the login's roles."""
        user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
        for name, value in fields.items():
            setattr(user, name, value)
        return save_login(user, roles=list(user.groups.all()) if groups is None else groups, **self.acting)

    @operation(_CHANGE, takes=Password, status=204)
    def set_password(self, user: User, password: str) -> None:
        """Also logs its browsers out."""
        set_password(user, password, **self.acting)

    @operation(_CHANGE, takes=Unlocking, status=204)
    def unlock(self, user: User, **unlocking: Any) -> None:
        """Ends a lockout."""
        unlock(user, **unlocking, **self.acting)


class TokenSerializer(Row):
    login = Id(source="user_id")

    class Meta:
        model = Token
        exclude = ["user", "sha256"]


class TokenListing(Listing):
    login = Id(required=False, source="user")
    is_working = serializers.BooleanField(required=False, source="revoked_at__isnull")


class NewToken(Shape):
    name = text(100, required=True, help_text="What will use it.")
    login = Reference(queryset=User.objects.all(), required=False, help_text="Only an administrator can name another.")


class Secret(Shape):
    id = Id()
    token = serializers.CharField(help_text="It cannot be had again.")


class Tokens(Resource):
    """Staff manage their own, and an administrator those of any login."""

    queryset = Token.objects.all()
    serializer_class = TokenSerializer
    listing = TokenListing
    permission_to_view = ANY_STAFF

    def get_queryset(self) -> QuerySet[Token]:
        return tokens_of(self.request.user)

    @operation(ANY_STAFF, takes=NewToken, gives=Secret, status=201)
    def create(self, name: str, login: User | None = None) -> Data:
        """Revoking the token that asks does not revoke the one that it made."""
        asker: Any = self.request.user
        if login not in (None, asker) and not asker.is_superuser:
            raise exceptions.PermissionDenied("Only an administrator can make a token for another login.")
        actor = self.acting
        if isinstance(parent := cast(object, self.request.auth), Token):
            actor["by"] += f", with the token {parent.hint}…"
        token, secret = make_token(login or asker, name=name, **actor)
        return {"id": token.pk, "token": secret}

    @operation(ANY_STAFF, status=204)
    def revoke(self, token: Token) -> None:
        """It stops working at once, and for good."""
        revoke_token(token, **self.acting)
