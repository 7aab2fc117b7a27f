"""OpenADR. Nothing is sent: a delivery waits until its device polls `notifications.openadr` and fetches it."""

from dr_programs.calendars.periods import MINUTE
from notifications.channels.base import Channel, Permanent, Receipt
from notifications.models import Delivery, Ven

_MINUTES_TO_FETCH = 30


class OpenAdrChannel(Channel):
    def send(self, delivery: Delivery) -> Receipt:
        if delivery.contact is None:
            raise Permanent("The contact was removed, and its credentials with it.")
        if not Ven.objects.filter(contact=delivery.contact).exists():
            raise Permanent("The device has no client secret, so it cannot fetch notices. Make one for it.")
        if delivery.attempts.filter(succeeded=True).exists():
            raise Permanent(f"The device did not fetch it within {_MINUTES_TO_FETCH} minutes.")
        notice = delivery.notice
        # Silence already escalates a notice that needs an answer, and a failure on top would skip a step.
        wait = notice.expires_at - notice.created_at if notice.needs_answer else _MINUTES_TO_FETCH * MINUTE
        return Receipt("Published; the device has yet to fetch it.", has_left=False, fetch_within=wait)
