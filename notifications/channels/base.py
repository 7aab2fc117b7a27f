"""What a channel is, and how it fails."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import timedelta

from dr_programs.signals import Topic
from notifications.models import Delivery, Notice

TIMEOUT_SECONDS = 10


class Permanent(Exception):
    """Trying again would not help."""


class Temporary(Exception):
    """This delivery may work later."""


class Outage(Temporary):
    """No delivery on this channel will work for now."""


@dataclass(frozen=True)
class Receipt:
    result: str
    has_left: bool = True
    acknowledges: bool = False
    fetch_within: timedelta | None = None
    """Set if it was only published, for its recipient to fetch."""


class Channel(ABC):
    """One worker's use of a channel, for a run of deliveries."""

    @classmethod
    def problem(cls) -> str:
        """Why the channel cannot be used in this deployment; empty if it can."""
        return ""

    @abstractmethod
    def send(self, delivery: Delivery) -> Receipt:
        """Raises `Permanent` or `Temporary`."""

    def close(self) -> None:  # noqa: B027 - most channels keep nothing open
        pass


def invites_answer(notice: Notice) -> bool:
    return notice.needs_answer or notice.topic == Topic.TEST


def brief(text: object) -> str:
    """Another system's words, fit to store."""
    decoded = text.decode(errors="replace") if isinstance(text, bytes) else str(text)
    return " ".join(decoded.replace("\0", "").split())[:300]
