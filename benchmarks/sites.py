"""Throwaway installations. Each piece of work gets a new process, so that its memory is its own."""

import multiprocessing
import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import ParamSpec, TypeVar
from urllib.parse import urlsplit

import django
import psycopg
from django.core.management import call_command

P = ParamSpec("P")
T = TypeVar("T")

PROCESSES = multiprocessing.get_context("forkserver")
"""A child that is spawned would inherit its parent's peak memory."""

_SETTINGS = ("FIRMLOAD_", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "TWILIO_", "OIDC_", "PJM_")


def enter(variables: dict[str, str]) -> None:
    """Sets Django up with these settings alone, so that no real database or mail server can be reached."""
    for name in [name for name in os.environ if name.startswith(_SETTINGS)]:
        del os.environ[name]
    os.environ.update(variables, DJANGO_SETTINGS_MODULE="firmload.settings")
    django.setup()


@dataclass(frozen=True)
class Site:
    variables: dict[str, str]

    def using(self, **variables: str) -> "Site":
        return Site(self.variables | variables)

    def process(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, PROCESSES, enter, (self.variables,))

    def call(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        with self.meanwhile(work, *args, **kwargs) as outcome:
            return outcome.result()

    @contextmanager
    def meanwhile(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> Iterator[Future[T]]:
        with self.process() as process:
            yield process.submit(work, *args, **kwargs)


@dataclass(frozen=True, eq=False)
class Bench:
    """One run's options, and the place for its files."""

    folder: Path
    kept: ExitStack
    """For sites that last until the run ends."""
    scale: float
    rounds: int
    postgresql: str | None

    def size(self, full: int) -> int:
        return max(1, round(full * self.scale))

    @contextmanager
    def site(self) -> Iterator[Site]:
        name = f"firmload_benchmark_{uuid.uuid4().hex[:12]}"
        home = self.folder / name
        home.mkdir()
        with ExitStack() as made:
            made.callback(shutil.rmtree, home)
            site = Site({"FIRMLOAD_HOME": str(home), "FIRMLOAD_API_REQUESTS_PER_MINUTE": "1000000"})
            if self.postgresql:
                server = made.enter_context(psycopg.connect(self.postgresql, autocommit=True))
                server.execute(f"CREATE DATABASE {name}")
                made.callback(server.execute, f"DROP DATABASE {name} WITH (FORCE)")
                site = site.using(DATABASE_URL=urlsplit(self.postgresql)._replace(path=f"/{name}").geturl())
            site.call(call_command, "migrate", verbosity=0, skip_checks=True)
            yield site
