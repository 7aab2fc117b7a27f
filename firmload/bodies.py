"""Request bodies that come in chunks, with no Content-Length. Django takes such a body for an empty one."""

import io
from collections.abc import Callable, Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse

from dr_programs.api.errors import listing
from dr_programs.refusals import Breach


def with_chunked_bodies(application: WSGIApplication) -> WSGIApplication:
    """Gives such a body its length, if the server joins the chunks and the whole fits in memory."""

    def handle(request: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _is_chunked(request) and request.get("wsgi.input_terminated"):
            most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
            try:
                body = request["wsgi.input"].read(most + 1)
            except OSError:
                # The chunks are cut short or malformed, so the request is refused below.
                body = None
            if body is not None and len(body) <= most:
                request.update({"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))})
                del request["HTTP_TRANSFER_ENCODING"]
        return application(request, start_response)

    return handle


def refuse_unread_bodies(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not _is_chunked(request.META):
            return get_response(request)
        message = "The request's chunked body could not be read whole. Send it with a Content-Length."
        return JsonResponse(listing([Breach("length_required", message)]), status=411)

    return middleware


def _is_chunked(request: WSGIEnvironment) -> bool:
    return "chunked" in request.get("HTTP_TRANSFER_ENCODING", "").lower() and request.get("CONTENT_LENGTH") in (
        None,
        "",
        "0",
    )
