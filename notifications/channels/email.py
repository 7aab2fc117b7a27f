"""Email: text and HTML, with a calendar entry for notices about an event."""

import smtplib
from contextlib import suppress
from email.utils import formataddr
from urllib.parse import urlsplit

from django.conf import settings
from django.core.mail import EmailMultiAlternatives, get_connection
from django.template.loader import render_to_string

from notifications.channels.base import Channel, Outage, Permanent, Receipt, Temporary, brief, invites_answer
from notifications.channels.calendar import calendar_entry
from notifications.links import link_to
from notifications.mailbox import MailboxBackend
from notifications.models import Delivery


def mail_is_kept() -> bool:
    return isinstance(get_connection(), MailboxBackend)


class EmailChannel(Channel):
    def __init__(self) -> None:
        self._connection = get_connection()

    def send(self, delivery: Delivery) -> Receipt:
        message = _message(delivery)
        try:
            was_fresh = self._connection.open()
        except OSError as error:
            self.close()
            raise Outage(f"The mail server cannot be used: {brief(error)}") from None
        try:
            self._connection.send_messages([message])
        except smtplib.SMTPRecipientsRefused as error:
            self.close()
            raise _refusal(*next(iter(error.recipients.values()))) from None
        except smtplib.SMTPDataError as error:
            self.close()
            raise _refusal(error.smtp_code, error.smtp_error) from None
        except OSError as error:
            self.close()
            # A server may hang up on a long connection, and still take a new one.
            raise (Outage if was_fresh else Temporary)(f"The mail server failed: {brief(error)}") from None
        if isinstance(self._connection, MailboxBackend):
            return Receipt("Kept in the mailbox, as no mail server is set.", has_left=False)
        return Receipt("The mail server accepted it.")

    def close(self) -> None:
        with suppress(OSError):
            self._connection.close()


def _refusal(code: int, reply: bytes | str) -> Exception:
    return (Permanent if code >= 500 else Temporary)(f"The mail server answered {code} {brief(reply)}")


def _message(delivery: Delivery) -> EmailMultiAlternatives:
    notice = delivery.notice
    context = {
        "notice": notice,
        "link": link_to(delivery),
        "utility": settings.FIRMLOAD_UTILITY,
        "action": "Read and acknowledge" if invites_answer(notice) else "Open",
    }
    message = EmailMultiAlternatives(
        # One character outside ASCII would have the whole subject encoded, which pagers show as it is.
        subject=" ".join(notice.subject.replace("–", "-").split()),
        body=render_to_string("mail/notice.txt", context),
        to=[formataddr((delivery.name, _ascii_domain(delivery.address)))],
        headers={
            "Message-ID": f"<{delivery.key}@{urlsplit(settings.FIRMLOAD_URL).hostname}>",
            "Auto-Submitted": "auto-generated",
        },
    )
    message.attach_alternative(render_to_string("mail/notice.html", context), "text/html")
    if entry := calendar_entry(delivery):
        message.attach("event.ics", entry.text, f"text/calendar; method={entry.method}")
    return message


def _ascii_domain(address: str) -> str:
    local, _, domain = address.rpartition("@")
    return f"{local}@{domain.encode('idna').decode()}"
