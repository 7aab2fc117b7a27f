"""A loopback SMTP server in a process of its own, which notes what arrives and when."""

import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import NamedTuple

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import Envelope

from benchmarks.sites import PROCESSES

HOST = "127.0.0.1"


class Arrival(NamedTuple):
    at: float
    address: str
    content: bytes


@dataclass(frozen=True)
class MailServer:
    port: int
    _pipe: Connection

    @property
    def url(self) -> str:
        return f"smtp://{HOST}:{self.port}"

    def take(self) -> list[Arrival]:
        """What has arrived since this was last asked."""
        self._pipe.send(None)
        arrivals: list[Arrival] = self._pipe.recv()
        return arrivals


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def mail_server() -> Iterator[MailServer]:
    ours, theirs = PROCESSES.Pipe()
    process = PROCESSES.Process(target=_serve, args=[theirs], daemon=True)
    process.start()
    theirs.close()
    try:
        yield MailServer(ours.recv(), ours)
    finally:
        process.terminate()
        process.join()


class _Inbox(list[Arrival]):
    async def handle_DATA(self, server: object, session: object, envelope: Envelope) -> str:
        self.append(Arrival(time.time(), envelope.rcpt_tos[0], envelope.original_content or b""))
        return "250 OK"


def _serve(pipe: Connection) -> None:
    inbox, port = _Inbox(), free_port()
    Controller(inbox, hostname=HOST, port=port, server_hostname="localhost", ready_timeout=60).start()
    pipe.send(port)
    while True:
        pipe.recv()
        pipe.send(list(inbox))
        inbox.clear()
