"""The specification's endpoints, each method with the scope that it needs."""

from django.urls import URLPattern, path, re_path

from notifications.openadr import views
from notifications.openadr.access import Handler, auth_server, auth_token, endpoint
from notifications.openadr.views import list_of, one_of


def _read_only(name: str, read: str, write: str, search: Handler, find: Handler) -> list[URLPattern]:
    return [
        path(name, endpoint(GET=(read, search), POST=(write, None))),
        path(f"{name}/<str:object_id>", endpoint(GET=(read, find), PUT=(write, None), DELETE=(write, None))),
    ]


_TARGETED, _OWN = "read_targets", "read_ven_objects"

urlpatterns = [
    path("auth/server", auth_server),
    path("auth/token", auth_token),
    *_read_only("events", _TARGETED, "write_events", views.list_events, views.read_event),
    *_read_only("programs", _TARGETED, "write_programs", list_of(views.programs), one_of(views.programs)),
    *_read_only("vens", _OWN, "write_vens", list_of(views.vens), one_of(views.vens)),
    *_read_only("resources", _OWN, "write_vens", list_of(views.resources), one_of(views.resources)),
    *_read_only(
        "subscriptions", _OWN, "write_subscriptions", list_of(views.subscriptions), one_of(views.subscriptions)
    ),
    path("reports", endpoint(GET=(_OWN, views.list_reports), POST=("write_reports", views.create_report))),
    path(
        "reports/<str:object_id>",
        endpoint(
            GET=(_OWN, views.read_report),
            PUT=("write_reports", views.update_report),
            DELETE=("write_reports", views.delete_report),
        ),
    ),
    path("notifiers", endpoint(GET=(_OWN, views.notifiers))),
    re_path("", views.unknown),
]
