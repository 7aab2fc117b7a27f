"""What anybody may read: the schema and its browsable form."""

from functools import cache

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer
from drf_spectacular.views import SpectacularSwaggerSplitView

from dr_programs.api.errors import listing
from dr_programs.refusals import Breach


@cache
def _document() -> bytes:
    """Made once, as it takes most of a second and needs no login."""
    described = SchemaGenerator().get_schema(public=True)  # type: ignore[no-untyped-call]
    return bytes(OpenApiJsonRenderer().render(described, renderer_context={}))


@require_safe
def schema(request: HttpRequest) -> HttpResponse:
    return HttpResponse(_document(), content_type="application/json")


docs = SpectacularSwaggerSplitView.as_view(url_name="api:schema", throttle_classes=[], schema=None)


@csrf_exempt
def no_route(request: HttpRequest) -> HttpResponse:
    message = "There is no such address. Each ends with a slash, and /api/docs/ lists them."
    return JsonResponse(listing([Breach("not_found", message)]), status=404)
