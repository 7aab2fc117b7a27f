"""The one way that news leaves an operation: for customers, and for statements that rest on what it changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import QuerySet, TextChoices
from django.dispatch import Signal

from dr_programs.calendars.periods import Period
from dr_programs.models import Contract, Event, Participation


class Topic(TextChoices):
    CALL = "call"
    OFFER = "offer"
    CHANGE = "change"
    CANCELLATION = "cancellation"
    REMINDER = "reminder"
    ALL_CLEAR = "all_clear", "All-clear"
    PRICE = "price", "Replacement price"
    WITHDRAWAL = "withdrawal", "Supply withdrawn"
    EXCESS = "excess", "Above firm load"
    FIRM_LOAD = "firm_load", "Firm-load change"
    TEST_MONTH = "test_month", "Month of a test"
    REQUEST = "request", "Answer to a request, or removal"
    STATEMENT = "statement"
    TEST = "test"
    ESCALATION = "escalation", "Escalation to the operator"


@dataclass(frozen=True)
class EventNews:
    topic: Topic
    at: datetime
    event: Event
    participations: QuerySet[Participation]


@dataclass(frozen=True)
class Letter:
    contract_id: int
    subject: str
    text: str
    path: str = ""
    """Where on this site the customer can read more."""


@dataclass(frozen=True)
class ContractNews:
    topic: Topic
    at: datetime
    letters: Sequence[Letter]


@dataclass(frozen=True)
class Acknowledgement:
    """The customer has the event's latest news, however that came about."""

    participation: Participation


@dataclass(frozen=True)
class Release:
    """The contract has no more part in an event that is not over, so what it was asked no longer holds."""

    participation: Participation
    at: datetime


@dataclass(frozen=True)
class Correction:
    """Something that these contracts are settled from has changed: during a period, or from a billing month on."""

    cause: str
    at: datetime
    contracts: QuerySet[Contract]
    during: Period | None = None
    from_month: date = date.min
    through_month: date = date.max


News = EventNews | ContractNews | Acknowledgement | Release | Correction

announced = Signal()
"""Sent inside the operation's transaction: if a receiver fails, the change is not made."""


def announce(news: News) -> None:
    announced.send(sender=type(news), news=news)
