"""What Twilio tells us: what became of a message or call, a reply, a key pressed."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID
from xml.etree.ElementTree import Element, SubElement, tostring

from django.http import HttpRequest, HttpResponse, HttpResponseForbidden
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from dr_programs.models import Contact
from dr_programs.refusals import Refusal
from notifications.channels.base import brief, invites_answer
from notifications.channels.twilio import is_signed
from notifications.links import absolute, link_to
from notifications.models import Delivery
from notifications.operations.acknowledgements import acknowledge_notice
from notifications.operations.results import record_arrival, record_failure
from notifications.standing import standing
from notifications.workers import wake_workers

_ARRIVED = {"delivered", "completed"}
_DID_NOT_ARRIVE = {"undelivered", "failed", "busy", "no-answer", "canceled"}
_REPLY = re.compile(r"\W*(?:(?:ok|okay|yes|y|ack)\b\W*)?(\d{4})?\W*", re.IGNORECASE)


def _from_twilio(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @csrf_exempt
    @require_POST
    @wraps(view)
    def checked(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        # Twilio signs the public address, which a proxy may have changed on the way here.
        url, signature = absolute(request.get_full_path()), request.headers.get("X-Twilio-Signature", "")
        if not is_signed(url, dict(request.POST.lists()), signature):
            return HttpResponseForbidden("The signature is not Twilio's.", content_type="text/plain")
        return view(request, **kwargs)

    return checked


def _twiml(verb: str, text: str) -> HttpResponse:
    response = Element("Response")
    SubElement(response, verb).text = text
    return HttpResponse(tostring(response, encoding="unicode"), content_type="text/xml; charset=utf-8")


@_from_twilio
def status(request: HttpRequest, delivery_id: int, key: UUID) -> HttpResponse:
    delivery = get_object_or_404(Delivery, pk=delivery_id, key=key)
    state = request.POST.get("MessageStatus") or request.POST.get("CallStatus", "")
    code = request.POST.get("ErrorCode")
    report = brief(f"Twilio reports: {state}" + (f", error {code}." if code else "."))
    if state in _ARRIVED:
        record_arrival(delivery, report, at=timezone.now())
    elif state in _DID_NOT_ARRIVE:
        record_failure(delivery, report, at=timezone.now())
        wake_workers()
    return HttpResponse(status=204)


@_from_twilio
def keypress(request: HttpRequest, delivery_id: int, key: UUID) -> HttpResponse:
    delivery = get_object_or_404(Delivery, pk=delivery_id, key=key)
    if request.POST.get("Digits") != "1":
        return _twiml("Say", "That was not 1, so the notice is not acknowledged. Goodbye.")
    return _twiml("Say", _acknowledge(delivery, "by pressing 1"))


@_from_twilio
def reply(request: HttpRequest) -> HttpResponse:
    body = request.POST.get("Body", "").strip()[:100]
    if not (any(character.isalnum() for character in body) and (match := _REPLY.fullmatch(body))):
        return _twiml("Message", "Nobody reads replies to this number. To acknowledge, reply OK and the notice's code.")
    texted = Delivery.objects.filter(
        channel=Contact.Channel.SMS, address=request.POST.get("From", ""), notice__expires_at__gt=timezone.now()
    ).exclude(sent_at=None)
    candidates = [delivery for delivery in texted.select_related("notice") if invites_answer(delivery.notice)]
    if code := match[1]:
        candidates = [delivery for delivery in candidates if delivery.notice.reply_code == code]
    if not candidates:
        return _twiml("Message", "No current notice to this number matches that reply. Check the code.")
    # A bare OK to a phone that has had two notices could be for the older one.
    if len({delivery.notice_id for delivery in candidates}) > 1:
        return _twiml("Message", "You have had more than one notice. Reply OK and the code from the latest.")
    # Two contacts can share a phone, and only one of them have been removed.
    delivery = next((each for each in candidates if each.is_to_a_contact), candidates[0])
    return _twiml("Message", _acknowledge(delivery, "by text message"))


def _acknowledge(delivery: Delivery, how: str) -> str:
    if not delivery.is_to_a_contact:
        return "This number is no longer on the account's contact list, so it cannot acknowledge. Please phone us."
    try:
        acknowledge_notice(delivery.notice, at=timezone.now(), by=f"{delivery}, {how}")
    except Refusal:
        return "The event has changed since that notice. Please acknowledge the latest one."
    if _is_an_open_offer(delivery):
        where = f"at {link_to(delivery)}" if delivery.channel == Contact.Channel.SMS else "in the portal"
        return f"Acknowledged, but that does not accept the offer. Accept or decline it {where}, or phone us."
    return "Acknowledged. Thank you."


def _is_an_open_offer(delivery: Delivery) -> bool:
    participation = delivery.notice.participation
    return participation is not None and standing(participation, timezone.now()).can_answer_offer
