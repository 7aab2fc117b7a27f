"""The OpenAPI description of each route: who may use it, its filters, and how it can fail."""

from typing import Any

from drf_spectacular import openapi
from drf_spectacular.extensions import OpenApiSerializerExtension, OpenApiSerializerFieldExtension
from drf_spectacular.utils import OpenApiParameter

from dr_programs.api.access import ANY_STAFF
from dr_programs.api.errors import Failure
from dr_programs.api.fields import Exact
from dr_programs.api.shapes import Shape
from firmload.api.idempotency import HEADER, KEY_PATTERN
from firmload.roles import ROLES

_FAILURES = {
    "400": "The request is malformed.",
    "401": "There is no working token.",
    "403": "The role does not allow it.",
    "404": "There is no such row, or it is another customer's.",
    "409": "It was refused, and nothing was stored.",
    "429": "Too many requests. `Retry-After` gives the seconds to wait.",
}


class RouteSchema(openapi.AutoSchema):
    view: Any

    def get_description(self) -> str:  # type: ignore[override]
        rule = self.view.rule
        roles = [
            name for name, permissions in ROLES.items() if {*permissions, ANY_STAFF}.intersection(rule.permissions)
        ]
        roles = ["Administrator", *roles] if rule.permissions else []
        roles += ["Customer, for its own"] * rule.customers
        return f"{super().get_description()}\n\n**Roles:** {'; '.join(roles)}."

    def get_override_parameters(self) -> list[Any]:
        if self.view.action == "list" and self.view.pagination_class:
            return [self.view.listing]
        if self.view.action in getattr(self.view, "idempotent", ()):
            purpose = "Sent again with the same body, it gets the first answer and does nothing."
            return [OpenApiParameter(HEADER, str, OpenApiParameter.HEADER, description=purpose, pattern=KEY_PATTERN)]
        return []

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        described: Any = super().get_operation(*args, **kwargs)
        content = {"application/json": {"schema": self.resolve_serializer(Failure, "response").ref}}
        described["responses"] |= {code: {"description": why, "content": content} for code, why in _FAILURES.items()}
        return described


class ShapeSchema(OpenApiSerializerExtension):  # type: ignore[no-untyped-call]
    """A request has no other fields. A response has them all, but for those kept from customers."""

    target_class = Shape
    match_subclasses = True

    def map_serializer(self, auto_schema: Any, direction: str) -> Any:
        schema = auto_schema._map_serializer(self.target, direction, bypass_extensions=True)
        if direction == "request":
            return schema | {"additionalProperties": False}
        schema.pop("required", None)
        required = [name for name in schema["properties"] if name not in self.target.staff_only]
        return schema | {"required": required} if required else schema


class ExactSchema(OpenApiSerializerFieldExtension):  # type: ignore[no-untyped-call]
    """The usual pattern for a decimal also matches an empty string."""

    target_class = Exact

    def map_serializer_field(self, auto_schema: Any, direction: str) -> Any:
        whole, places = self.target.max_whole_digits or "", self.target.decimal_places
        pattern = f"^-?[0-9]{{1,{whole}}}(\\.[0-9]{{1,{places}}})?$"
        return {"type": "string", "format": "decimal", "pattern": pattern, "example": "12.50"}
