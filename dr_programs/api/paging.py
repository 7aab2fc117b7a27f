"""Pages by id, oldest first. Nothing is counted or skipped over, so the last page costs what the first does."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from dr_programs.api.fields import Id
from dr_programs.api.shapes import Data, Shape
from dr_programs.queries.customers import customers_matching


class Listing(Shape):
    """A list's query. Each field that a subclass adds is a filter, with its lookup as `source`."""

    after = Id(required=False, source="pk__gt", help_text="The cursor: only rows with a higher id.")
    limit = serializers.IntegerField(min_value=1, max_value=1000, default=100)

    def narrow(self, rows: Any, lookups: Data) -> QuerySet[Any]:
        """A subclass with a filter that is no lookup takes it out here."""
        return rows.filter(**lookups)  # type: ignore[no-any-return]


class CustomerSearch(serializers.CharField):
    """A filter as the console's search boxes are. Its `source` is the lookup of a row's customer, with `__in`."""

    def __init__(self, source: str) -> None:
        about = "A customer's account, or words of its name or account."
        super().__init__(source=source, max_length=200, required=False, help_text=about)

    def run_validation(self, *data: Any) -> Any:
        return customers_matching(super().run_validation(*data))


class Cursor(BasePagination):
    next: str | None = None

    def paginate_queryset(self, queryset: QuerySet[Any], request: Request, view: Any = None) -> list[Any]:
        lookups = view.checked(view.listing, view.query)
        limit = lookups.pop("limit")
        rows = list(view.listing().narrow(queryset, lookups).order_by("pk")[: limit + 1])
        if len(rows) > limit:
            self.next = replace_query_param(request.build_absolute_uri(), "after", rows[limit - 1].pk)
        return rows[:limit]

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.next, "results": data})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        link = {"type": "string", "nullable": True, "description": "The next page's address; null on the last."}
        return {"type": "object", "required": ["next", "results"], "properties": {"next": link, "results": schema}}
