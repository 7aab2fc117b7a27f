"""A notice as an email: text and HTML, with a calendar entry if it is about an event."""

import email
import email.policy
from email.utils import formatdate, parseaddr
from functools import lru_cache
from html import escape
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.message import sanitize_address

from dr_programs.signals import Topic
from notifications.channels import mime
from notifications.channels.base import invites_answer
from notifications.channels.calendar import calendar_entry
from notifications.links import host, link_to
from notifications.models import Delivery, Notice

_HTML = """\
<!DOCTYPE html>
<html lang="en"><body style="margin:0;padding:16px;font:16px/1.45 Arial,Helvetica,sans-serif;color:#111827">
<div style="max-width:560px">
<p style="margin:0;color:#5b6472">{utility}</p>
<h1 style="margin:4px 0 16px;font-size:18px">{subject}</h1>
<p style="font-size:20px">{text}</p>
<p><a href="{link}" style="display:inline-block;padding:14px 22px;border-radius:6px;background:#0b62a8;color:#fff;\
font-weight:bold;text-decoration:none">{action}</a></p>
<table role="presentation">{rows}</table>
</div>
</body></html>
"""
_ROW = '<tr><td style="padding:2px 16px 2px 0;color:#5b6472;vertical-align:top">{}</td><td>{}</td></tr>\n'


class NoticeEmail(EmailMessage):
    """Any of Django's backends can take it. A mail server can be given its `sender`, `recipient` and `content`."""

    def __init__(self, delivery: Delivery) -> None:
        notice, link = delivery.notice, link_to(delivery)
        action = "Read and acknowledge" if invites_answer(notice) else "Open"
        author, self.sender = _sender(settings.DEFAULT_FROM_EMAIL)
        self.is_about_a_statement = notice.topic == Topic.STATEMENT
        self.recipient = _in_ascii(delivery.address)
        super().__init__(
            # One character outside ASCII would have the whole subject encoded, which pagers show as it is.
            subject=" ".join(notice.subject.replace("–", "-").split()),
            body=_text(notice, action, link),
            to=[mime.mailbox(delivery.name, self.recipient)],
            headers={"Message-ID": f"<{delivery.key}@{host()}>", "Auto-Submitted": "auto-generated"},
        )
        parts = [mime.text_part("text/plain", str(self.body)), mime.text_part("text/html", _html(notice, action, link))]
        body = mime.multipart("alternative", parts)
        if entry := calendar_entry(delivery):
            attachment = mime.text_part(f"text/calendar; method={entry.method}", entry.text, filename="event.ics")
            body = mime.multipart("mixed", [body, attachment])
        headers = {"Subject": mime.words(self.subject), "From": author, "To": self.to[0], "Date": formatdate()}
        self.content = mime.message(headers | self.extra_headers, body)

    def message(self) -> Any:
        return email.message_from_bytes(self.content, policy=email.policy.SMTP)


def _text(notice: Notice, action: str, link: str) -> str:
    details = "".join(f"{label}: {value}\n" for label, value in notice.details)
    return f"{notice.text}\n\n{action}: {link}\n\n{details}\n{settings.FIRMLOAD_UTILITY}\n"


def _html(notice: Notice, action: str, link: str) -> str:
    words = {"utility": settings.FIRMLOAD_UTILITY, "subject": notice.subject, "text": notice.text}
    html = _HTML.format(
        **{name: escape(text) for name, text in (words | {"link": link, "action": action}).items()},
        rows="".join(_ROW.format(escape(label), escape(value)) for label, value in notice.details),
    )
    return html.encode("ascii", "xmlcharrefreplace").decode()


@lru_cache(maxsize=1)
def _sender(setting: str) -> tuple[str, str]:
    """For the header, and for the envelope."""
    header = sanitize_address(setting, "utf-8")
    return header.replace("\n", "\r\n"), parseaddr(header)[1]


def _in_ascii(address: str) -> str:
    local, _, domain = address.rpartition("@")
    return address if domain.isascii() else f"{local}@{domain.encode('idna').decode()}"
