"""An event as an iCalendar entry (RFC 5546). Each revision has the same UID and a higher SEQUENCE, so it updates."""

from dataclasses import dataclass
from email.utils import parseaddr
from functools import lru_cache
from typing import Any

import icalendar
from django.conf import settings

from dr_programs.signals import Topic
from notifications.links import host
from notifications.models import ABOUT_A_REVISION, Delivery

_BEGIN = "BEGIN:VEVENT\r\n"
_content_line: Any = icalendar.parser.Contentline


@dataclass(frozen=True)
class Entry:
    method: str
    text: str


def calendar_entry(delivery: Delivery) -> Entry | None:
    notice = delivery.notice
    if not (notice.participation and notice.revision and notice.topic in (*ABOUT_A_REVISION, Topic.ALL_CLEAR)):
        return None
    event, is_cancelled = notice.participation.event, notice.topic == Topic.CANCELLATION
    method = "CANCEL" if is_cancelled else "REQUEST"
    shared = _entry_for_all(
        method,
        ("sequence", notice.revision - 1),
        ("dtstamp", notice.created_at),
        ("dtstart", event.starts_at),
        ("dtend", event.ends_at),
        ("summary", f"{settings.FIRMLOAD_UTILITY}: {event.title}"),
        ("description", notice.text),
        ("status", "CANCELLED" if is_cancelled else "CONFIRMED"),
        ("organizer", _organizer(settings.DEFAULT_FROM_EMAIL)),
    )
    own = [f"UID:participation-{notice.participation_id}@{host()}", f"ATTENDEE;RSVP=FALSE:mailto:{delivery.address}"]
    lines = "".join(f"{_content_line(line).to_ical().decode()}\r\n" for line in own)
    return Entry(method, shared.replace(_BEGIN, _BEGIN + lines, 1))


@lru_cache(maxsize=1)
def _organizer(sender: str) -> str:
    return f"mailto:{parseaddr(sender)[1]}"


@lru_cache(maxsize=64)
def _entry_for_all(method: str, *properties: tuple[str, object]) -> str:
    """Most of an event's customers get the same but for two lines, and the library is slow to write it."""
    entry, calendar = icalendar.Event(), icalendar.Calendar()
    for name, value in properties:
        entry.add(name, value)
    calendar.add("prodid", "-//Firmload//Notices//EN")
    calendar.add("version", "2.0")
    calendar.add("method", method)
    calendar.add_component(entry)
    return str(calendar.to_ical().decode())
