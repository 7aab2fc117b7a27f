"""Servers on loopback that a test starts, stops and starts again."""

import email
import email.policy
import json
import socket
import subprocess
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120):
    """The limit only keeps a broken test from hanging; it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()


class MailServer(Server):
    def __init__(self):
        self.port, self.raw, self._controller = free_port(), [], None
        self.refusals = {}
        """The reply to give for an address, such as `550 No such user`."""
        self.on_message = lambda: None

    @property
    def url(self):
        return f"smtp://127.0.0.1:{self.port}"

    @property
    def messages(self):
        return [email.message_from_bytes(raw, policy=email.policy.default) for raw in list(self.raw)]

    def start(self):
        # aiosmtpd reads every attribute of its handler on each connection, and `messages` is slow.
        handler = SimpleNamespace(handle_RCPT=self.handle_RCPT, handle_DATA=self.handle_DATA)
        self._controller = Controller(
            handler, hostname="127.0.0.1", port=self.port, server_hostname="localhost", ready_timeout=60
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.raw.append(envelope.content)
        self.on_message()
        return "250 OK"


class RedisServer(Server):
    """It keeps nothing on disk, so a restart empties it."""

    def __init__(self, folder):
        self.port, self._folder = free_port(), folder

    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", self._folder]
        self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        wait_for(lambda: is_listening(self.port), "Redis")

    def stop(self):
        self._process.kill()
        self._process.wait()


@dataclass
class Request:
    method: str
    path: str
    headers: dict
    body: bytes


class WebServer(Server):
    """Keeps each request, and answers with `respond(request)`: a status, JSON and perhaps headers."""

    def __init__(self, respond=lambda request: (200, {})):
        self.respond, self.requests = respond, []

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                headers = {name.lower(): value for name, value in self.headers.items()}
                request = Request(
                    self.command, self.path, headers, self.rfile.read(int(headers.get("content-length", 0)))
                )
                owner.requests.append(request)
                status, answer, *more = owner.respond(request)
                body = json.dumps(answer).encode()
                self.send_response(status)
                for name, value in {
                    "Content-Type": "application/json",
                    "Content-Length": len(body),
                    **(more[0] if more else {}),
                }.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_POST

            def log_message(self, *args):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
