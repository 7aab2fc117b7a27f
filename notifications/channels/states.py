"""Whether each channel works in this deployment."""

from dataclasses import dataclass

from django.db.models import Count

from dr_programs.models import Contact
from notifications.channels import CHANNELS
from notifications.channels.email import mail_is_kept


@dataclass(frozen=True)
class ChannelState:
    channel: Contact.Channel
    warning: str
    contacts: int


def channel_states() -> list[ChannelState]:
    in_use = dict(Contact.objects.order_by().values_list("channel").annotate(Count("pk")))
    return [ChannelState(Contact.Channel(name), channel_warning(name), in_use.get(name, 0)) for name in CHANNELS]


def channel_warning(name: str) -> str:
    if name == Contact.Channel.EMAIL and mail_is_kept():
        return "No mail server is set, so email is kept in the mailbox and not sent: set EMAIL_URL."
    return CHANNELS[name].problem()
