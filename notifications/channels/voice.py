"""Phone calls, acknowledged by pressing 1."""

import calendar
import re
from xml.etree.ElementTree import Element, SubElement, tostring

from django.conf import settings

from notifications.channels.base import Receipt, invites_answer
from notifications.channels.twilio import TwilioChannel, callback
from notifications.models import Delivery

_SPOKEN = {
    **dict(zip(calendar.day_abbr, calendar.day_name, strict=True)),
    **dict(zip(calendar.month_abbr[1:], calendar.month_name[1:], strict=True)),
    "/kWh": " per kilowatt hour",
    "kW": "kilowatts",
}
_ABBREVIATION = re.compile("|".join(rf"\b{word}\b" for word in _SPOKEN))
_LONGEST_SPEECH = 3000
"""Twilio takes 4,000 characters of TwiML."""


class VoiceChannel(TwilioChannel):
    def send(self, delivery: Delivery) -> Receipt:
        notice = delivery.notice
        text = _ABBREVIATION.sub(lambda match: _SPOKEN[match[0]], notice.text)
        speech = f"This is {settings.FIRMLOAD_UTILITY}, for {notice.contract.customer.name}. {text}"[:_LONGEST_SPEECH]
        response = speaker = Element("Response")
        if invites_answer(notice):
            speaker = SubElement(response, "Gather", numDigits="1", action=callback("twilio_keypress", delivery))
            speech += " Press 1 to acknowledge."
        SubElement(speaker, "Say", loop="2").text = speech
        return self.create("Calls", delivery, {"Twiml": tostring(response, encoding="unicode")})
