"""Turns an operation's news into notices, in that operation's own transaction."""

from typing import Any

from dr_programs.signals import Acknowledgement, ContractNews, EventNews, News, Release
from notifications.operations.acknowledgements import close_notices_of
from notifications.operations.writing import write_event_notices, write_letters, write_release


def receive(news: News, **signal: Any) -> None:
    match news:
        case EventNews():
            write_event_notices(news)
        case ContractNews():
            write_letters(news)
        case Release():
            write_release(news)
        case Acknowledgement():
            close_notices_of(news.participation)
