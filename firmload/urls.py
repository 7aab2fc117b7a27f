from django.contrib import admin
from django.urls import include, path
from django.views.generic import RedirectView

from firmload.health import healthz

admin.site.index_title = "Home"

urlpatterns = [
    path("", RedirectView.as_view(pattern_name="admin:index")),
    path("healthz", healthz),
    path("admin/", admin.site.urls),
    path("", include("notifications.urls")),
]
