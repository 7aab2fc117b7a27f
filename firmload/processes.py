"""The web server, workers and scheduler, run as children of one command and stopped with it."""

import ctypes
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import httpx
from django.conf import settings

PARTS = ("web", "notices", "bulk", "scheduler")
NOTICE_THREADS = 4

_SECONDS_TO_STOP = 8
_PR_SET_PDEATHSIG = 1

logger = logging.getLogger(__name__)


def commands(host: str, port: int) -> dict[str, list[str]]:
    celery = [sys.executable, "-m", "celery", "--quiet", "--app", "firmload.celery"]
    # Django's checks load every page. Only the notices' worker gains by that, as its first link would wait for it.
    unchecked = [*celery, "--skip-checks"]
    worker = ["worker", "--without-gossip", "--without-mingle", "--without-heartbeat"]
    return {
        "web": [
            *(sys.executable, "-m", "gunicorn", "firmload.wsgi", "--bind", address(host, port), "--preload"),
            *("--workers", "2", "--threads", "4", "--graceful-timeout", "3"),
            *("--log-level", "warning", "--no-control-socket"),
        ],
        # Notices have a worker of their own, so that no import or settlement can delay them; and threads, so that a
        # slow mail server or webhook cannot either.
        "notices": [
            *celery,
            *worker,
            *("--queues", "notices", "--hostname", "notices@%h"),
            *("--pool", "threads", "--concurrency", str(NOTICE_THREADS), "--prefetch-multiplier", "16"),
        ],
        "bulk": [*unchecked, *worker, "--queues", "bulk", "--hostname", "bulk@%h", "--pool", "solo"],
        "scheduler": [*unchecked, "beat", "--scheduler", "celery.beat:Scheduler"],
    }


def address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def require_free(host: str, port: int) -> None:
    """Raises OSError or OverflowError."""
    socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()


def supervise(
    children: Mapping[str, list[str]], *, url: str, health_url: str | None, on_ready: Callable[[], None]
) -> None:
    """Runs until a signal says to stop, and starts again any child that ends before that."""
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    package_root = str(Path(__file__).parent.parent)
    environment = os.environ | {
        "FIRMLOAD_HOME": str(settings.FIRMLOAD_HOME),
        "FIRMLOAD_URL": url,
        "PYTHONPATH": os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), package_root])),
    }

    def start(name: str) -> subprocess.Popen[bytes]:
        # In a session of its own, a child does not get the terminal's Ctrl-C, and is stopped in good order instead.
        return subprocess.Popen(
            children[name],
            env=environment,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=_end_with_parent,
        )

    running = {name: start(name) for name in children}
    is_ready = False
    try:
        while not stopping.wait(2 if is_ready else 0.2):
            for name, child in running.items():
                if child.poll() is not None:
                    logger.error("The %s process ended with status %s; starting it again.", name, child.returncode)
                    running[name] = start(name)
            if not is_ready and (is_ready := _answers(health_url)):
                on_ready()
    finally:
        _stop(running)


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _answers(url: str | None) -> bool:
    try:
        return url is None or httpx.get(url, trust_env=False, verify=False, timeout=2).status_code < 500
    except httpx.HTTPError:
        return False


def _stop(children: Mapping[str, subprocess.Popen[bytes]]) -> None:
    for child in children.values():
        child.terminate()
    deadline = time.monotonic() + _SECONDS_TO_STOP
    for name, child in children.items():
        try:
            child.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            # Whatever it was doing is in the database, and is taken up again at the next start.
            logger.warning("The %s process did not stop in %s s, and was killed.", name, _SECONDS_TO_STOP)
            with suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
