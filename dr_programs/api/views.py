"""Views that write only through operations."""

from collections.abc import Callable, Collection
from functools import cached_property, wraps
from typing import Any, ClassVar

from django.contrib import admin
from django.contrib.admin.utils import get_deleted_objects
from django.db import transaction
from django.db.models import Model, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from dr_programs.admin.base import Acting, acting
from dr_programs.api.access import Rule, visible
from dr_programs.api.paging import Listing
from dr_programs.api.shapes import Data, Shape
from dr_programs.figures import listed
from dr_programs.operations.records import remove, store
from dr_programs.refusals import Refusal

FILE = OpenApiTypes.BINARY

_VERBS = {"list": "view", "retrieve": "view", "create": "add", "partial_update": "change", "destroy": "delete"}


class Endpoint(GenericViewSet[Any]):
    lookup_value_converter = "int"
    listing: ClassVar[type[Listing]] = Listing
    permission_to_view: ClassVar[str | None] = None
    """For a model that has no view permission of its own."""
    for_customers: ClassVar[Collection[str]] = ()
    """Which of list, retrieve, create, partial_update and destroy a customer may use."""

    @property
    def rule(self) -> Rule:
        if rule := getattr(getattr(self, self.action), "rule", None):
            return rule  # type: ignore[no-any-return]
        verb, meta = _VERBS[self.action], self.model._meta
        permission = f"{meta.app_label}.{verb}_{meta.model_name}"
        if verb == "view" and self.permission_to_view is not None:
            permission = self.permission_to_view
        return Rule([permission], self.action in self.for_customers)

    @property
    def model(self) -> type[Model]:
        return super().get_queryset().model

    @property
    def acting(self) -> Acting:
        return acting(self.request)

    @property
    def is_customer(self) -> bool:
        return not self.request.user.is_staff

    @property
    def query(self) -> Data:
        return self.request.query_params.dict()

    def speaking_for(self, who: str) -> Acting:
        """For an acknowledgement or an answer, which is evidence of who gave it."""
        if not (who or self.is_customer):
            raise serializers.ValidationError({"who": "Say who gave the customer's word."})
        actor = self.acting
        return Acting(at=actor["at"], by=f"{f'{who}, through ' if who else ''}{actor['by']}, by the API")

    def get_queryset(self) -> QuerySet[Any]:
        return visible(super().get_queryset(), self.request.user)

    def checked(self, shape: type[serializers.BaseSerializer[Any]], data: Any, *, partial: bool = False) -> Data:
        given = shape(data=data, partial=partial, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)


def operation(
    *permissions: str,
    customers: bool = False,
    method: str = "post",
    detail: bool = True,
    takes: type[Shape] | None = None,
    gives: Any = None,
    many: bool = False,
    status: int = 200,
) -> Callable[[Callable[..., Any]], Any]:
    """Makes a route of a method, with its rule and its schema.

    The method gets the row, if the route has an id, and then what it `takes` as keywords. What it returns is shown as
    `gives`, or else as the view's own rows are. It can also give a `FILE`, or nothing with the status 204.
    """

    def decorate(perform: Callable[..., Any]) -> Any:
        name, reads = perform.__name__, method == "get"
        has_id = detail and name not in ("list", "create")

        @wraps(perform)
        def handle(view: Endpoint, request: Request, **route: int) -> HttpResponseBase:
            subject = [view.get_object()] if has_id else []
            if takes and not reads and (misplaced := set(view.query) & set(takes().fields)):
                raise serializers.ValidationError(dict.fromkeys(misplaced, "Give it in the body, not in the address."))
            data = view.checked(takes, view.query if reads else request.data) if takes else {}
            if reads and not takes:
                view.checked(Shape, view.query)
            result = perform(view, *subject, **data)
            if isinstance(result, HttpResponseBase):
                return result
            if status == 204:
                return Response(status=status)
            shape = gives or view.get_serializer_class()
            return Response(shape(result, many=many, context=view.get_serializer_context()).data, status)

        handle.rule = Rule(permissions, customers)  # type: ignore[attr-defined]
        route: Any = handle
        if name not in _VERBS:
            methods: Any = [method]
            route = action(methods, has_id, url_path=name.replace("_", "-"), pagination_class=None)(route)
        responses: Any = {(status, "*/*"): FILE} if gives is FILE else {status: gives(many=many) if gives else None}
        return extend_schema(
            request=None if reads else takes,
            parameters=[takes] if reads and takes else None,
            **({"responses": responses} if gives or status == 204 else {}),
        )(route)

    return decorate


class Resource(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    """Rows that can be listed and read."""


class Editable(Resource):
    """Rows that are also changed and removed, as on the console's forms."""

    def save(self, row: Any) -> None:
        store(row, **self.acting)

    def remove(self, row: Any) -> None:
        if kept := get_deleted_objects([row], self.request, admin.site)[2]:
            raise Refusal(f"{row} has records that your role cannot remove: {listed(sorted(map(str, kept)))}.")
        remove(row, **self.acting)

    def locked(self, row: Any) -> Any:
        """The row as it now stands, so that changing one field never undoes somebody's change to another."""
        return get_object_or_404(self.model._default_manager.select_for_update(no_key=True), pk=row.pk)

    @transaction.atomic
    def partial_update(self, request: Request, **route: int) -> Response:
        row = self.locked(self.get_object())
        return Response(self._saved(row, self.checked(self.get_serializer_class(), request.data, partial=True)))

    def destroy(self, request: Request, **route: int) -> Response:
        self.remove(self.get_object())
        return Response(status=204)

    def _saved(self, row: Model, data: Data) -> Any:
        for name, value in data.items():
            setattr(row, name, value)
        self.save(row)
        return self.get_serializer(row).data


class Records(Editable):
    """Rows that are also entered."""

    def create(self, request: Request, **route: int) -> Response:
        return Response(self._saved(self.model(), self.checked(self.get_serializer_class(), request.data)), 201)


class Nested(Resource):
    """Rows under the address of the whole to which their field `link` points."""

    link: ClassVar[str]

    @cached_property
    def whole(self) -> Any:
        wholes = getattr(self.model, self.link).get_queryset()
        return get_object_or_404(visible(wholes, self.request.user), pk=self.kwargs["parent_id"])

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(**{self.link: self.whole})


class Parts(Nested, Records):
    """Rows that are saved with their whole, which must still be valid afterwards."""

    def lock_whole(self) -> Any:
        return type(self.whole).objects.select_for_update(no_key=True).get(pk=self.whole.pk)

    def save_whole(self, whole: Any, **changes: Any) -> None:
        raise NotImplementedError

    def locked(self, row: Any) -> Any:
        # The whole first, as its operation does.
        self.lock_whole()
        return super().locked(row)

    def create(self, request: Request, **route: int) -> Response:
        row = self.model(**{self.link: self.whole})
        return Response(self._saved(row, self.checked(self.get_serializer_class(), request.data)), 201)

    @transaction.atomic
    def save(self, row: Any) -> None:
        self.save_whole(self.lock_whole(), parts=[row])

    @transaction.atomic
    def remove(self, row: Any) -> None:
        self.save_whole(self.lock_whole(), removed=[row])
