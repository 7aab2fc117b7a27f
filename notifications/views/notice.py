"""The page that a notice's link opens."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_protect
from django.views.decorators.http import require_http_methods

from dr_programs.refusals import Refusal
from notifications.links import delivery_of
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.standing import standing, take_answer


@never_cache
@csrf_protect
@require_http_methods(["GET", "HEAD", "POST"])
def notice_page(request: HttpRequest, token: str) -> HttpResponse:
    """Mail scanners fetch links and post their forms, so only a POST with this page's cookie acknowledges."""
    delivery, now = delivery_of(token), timezone.now()
    if delivery is None:
        return render(request, "customer/no_notice.html", status=404)
    notice = delivery.notice
    if now >= notice.link_expires_at:
        return render(request, "customer/no_notice.html", {"has_expired": True}, status=410)
    if not delivery.is_to_a_contact:
        return render(request, "customer/no_notice.html", {"is_withdrawn": True}, status=410)

    context: dict[str, Any] = {"notice": notice, "program": notice.contract.program}
    if request.method == "POST":
        by = f"{delivery}, by the link"
        try:
            if notice.participation:
                take_answer(notice.participation, request.POST, at=now, by=by)
            else:
                acknowledge_notice(notice, at=now, by=by)
            return redirect(request.path)
        except Refusal as refusal:
            context["breaches"] = refusal.breaches
    if notice.participation:
        context["standing"] = standing(notice.participation, now)
        context["has_changed"] = notice.revision != notice.participation.event.announced_revision
    return render(request, "customer/notice.html", context)
