"""Where email goes while no mail server is set."""

from collections.abc import Sequence

from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils import timezone

from notifications.models import KeptMail


class MailboxBackend(BaseEmailBackend):
    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        for message in email_messages:
            to = ", ".join(message.to)
            KeptMail.objects.create(
                kept_at=timezone.now(),
                to=to,
                subject=str(message.subject),
                body=str(message.body),
                is_notice="Auto-Submitted" in message.extra_headers,
                is_about_a_statement=getattr(message, "is_about_a_statement", False),
            )
        return len(email_messages)
