"""Email, over one connection for a run of deliveries."""

import smtplib
from contextlib import suppress

from django.core.mail import get_connection
from django.core.mail.backends.smtp import EmailBackend as SmtpBackend

from notifications.channels.base import Channel, Outage, Permanent, Receipt, Temporary, brief
from notifications.channels.email_message import NoticeEmail
from notifications.mailbox import MailboxBackend
from notifications.models import Delivery


def mail_is_kept() -> bool:
    return isinstance(get_connection(), MailboxBackend)


class EmailChannel(Channel):
    def __init__(self) -> None:
        self._connection = get_connection()

    def send(self, delivery: Delivery) -> Receipt:
        message = NoticeEmail(delivery)
        try:
            was_fresh = self._connection.open()
        except OSError as error:
            self.close()
            raise Outage(f"The mail server cannot be used: {brief(error)}") from None
        try:
            self._hand_over(message)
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

    def _hand_over(self, message: NoticeEmail) -> None:
        if isinstance(self._connection, SmtpBackend) and (server := self._connection.connection):
            server.sendmail(message.sender, [message.recipient], message.content)
        else:
            self._connection.send_messages([message])

    def close(self) -> None:
        with suppress(OSError):
            self._connection.close()


def _refusal(code: int, reply: bytes | str) -> Exception:
    return (Permanent if code >= 500 else Temporary)(f"The mail server answered {code} {brief(reply)}")
