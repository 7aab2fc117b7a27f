"""The ways that a notice can travel, one module each."""

from dr_programs.models import Contact
from notifications.channels.base import Channel
from notifications.channels.email import EmailChannel
from notifications.channels.openadr import OpenAdrChannel
from notifications.channels.sms import SmsChannel
from notifications.channels.voice import VoiceChannel
from notifications.channels.webhook import WebhookChannel

CHANNELS: dict[str, type[Channel]] = {
    Contact.Channel.EMAIL: EmailChannel,
    Contact.Channel.SMS: SmsChannel,
    Contact.Channel.VOICE: VoiceChannel,
    Contact.Channel.WEBHOOK: WebhookChannel,
    Contact.Channel.OPENADR: OpenAdrChannel,
}
