from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import include, path
from django.views.generic import RedirectView

from billing.signing import site_key_text
from firmload.health import healthz, readyz
from firmload.metrics import metrics

admin.site.index_title = "Home"
# There is one way in, so that the console cannot be entered around the second factor or the lockout.
admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]


@login_required
def front_door(request: HttpRequest) -> HttpResponse:
    return redirect("admin:index" if request.user.is_staff else "portal:home")


def signing_key(request: HttpRequest) -> HttpResponse:
    return HttpResponse(site_key_text(), content_type="text/plain; charset=utf-8")


urlpatterns = [
    path("", front_door),
    path("healthz", healthz),
    path("readyz", readyz),
    path("metrics", metrics),
    path("signing-key", signing_key, name="signing_key"),
    # A login's email address is set by whoever made or invited it, as single sign-on and resets rely on it.
    path("accounts/email/", RedirectView.as_view(url="/")),
    path("accounts/", include("allauth.urls")),
    path("admin/password_change/", RedirectView.as_view(pattern_name="account_change_password")),
    path("admin/", admin.site.urls),
    path("api/", include("firmload.api.urls")),
    path("openadr3/", include("notifications.openadr.urls")),
    path("portal/", include("firmload.portal.urls")),
    path("", include("notifications.urls")),
]
