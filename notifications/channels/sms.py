"""Text messages, acknowledged by a reply."""

from django.conf import settings
from django.utils import timezone

from notifications.channels.base import Receipt, invites_answer
from notifications.channels.twilio import TwilioChannel
from notifications.links import link_to
from notifications.models import Delivery

_LONGEST_BODY = 1600
_LONGEST_VALIDITY_SECONDS = 36_000


class SmsChannel(TwilioChannel):
    def send(self, delivery: Delivery) -> Receipt:
        notice = delivery.notice
        reply = f" Reply OK {notice.reply_code} to acknowledge." if invites_answer(notice) else ""
        ending = f"{reply} {link_to(delivery)}"
        account = notice.contract.customer.account
        body = f"{settings.FIRMLOAD_UTILITY}, account {account}: {notice.text}"[: _LONGEST_BODY - len(ending)] + ending
        # Twilio's own queue must not send it late either.
        validity = min(_LONGEST_VALIDITY_SECONDS, max(10, int((notice.expires_at - timezone.now()).total_seconds())))
        return self.create("Messages", delivery, {"Body": body, "ValidityPeriod": str(validity)})
