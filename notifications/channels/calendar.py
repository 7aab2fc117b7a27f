"""An event as an iCalendar entry (RFC 5546). Each revision has the same UID and a higher SEQUENCE, so it updates."""

from dataclasses import dataclass
from email.utils import parseaddr
from urllib.parse import urlsplit

import icalendar
from django.conf import settings

from dr_programs.signals import Topic
from notifications.models import ABOUT_A_REVISION, Delivery


@dataclass(frozen=True)
class Entry:
    method: str
    text: str


def calendar_entry(delivery: Delivery) -> Entry | None:
    notice = delivery.notice
    if not (notice.participation and notice.revision and notice.topic in (*ABOUT_A_REVISION, Topic.ALL_CLEAR)):
        return None
    event, is_cancelled = notice.participation.event, notice.topic == Topic.CANCELLATION
    entry = icalendar.Event()
    entry.add("uid", f"participation-{notice.participation_id}@{urlsplit(settings.FIRMLOAD_URL).hostname}")
    entry.add("sequence", notice.revision - 1)
    entry.add("dtstamp", notice.created_at)
    entry.add("dtstart", event.starts_at)
    entry.add("dtend", event.ends_at)
    entry.add("summary", f"{settings.FIRMLOAD_UTILITY}: {event.title}")
    entry.add("description", notice.text)
    entry.add("status", "CANCELLED" if is_cancelled else "CONFIRMED")
    entry.add("organizer", f"mailto:{parseaddr(settings.DEFAULT_FROM_EMAIL)[1]}")
    entry.add("attendee", f"mailto:{delivery.address}", parameters={"RSVP": "FALSE"})

    method = "CANCEL" if is_cancelled else "REQUEST"
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//Firmload//Notices//EN")
    calendar.add("version", "2.0")
    calendar.add("method", method)
    calendar.add_component(entry)
    return Entry(method, calendar.to_ical().decode())
