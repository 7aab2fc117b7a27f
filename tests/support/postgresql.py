"""A PostgreSQL server of the tests' own, which they may crash."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.support.servers import Server, free_port, wait_for

THROUGH_A_PIPE = ["bash", "-c", 'exec "$@" > >(cat) 2>&1', "bash"]
"""Before a command, lets it go on logging when it may write to no file."""


def programs_folder():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    if not any(found):
        raise RuntimeError("The tests need PostgreSQL. Install it, or give a server's URL in FIRMLOAD_TEST_POSTGRESQL.")
    return next(Path(each).resolve().parent for each in found if each)


@contextmanager
def postgresql_server():
    """The address of a private server, unless FIRMLOAD_TEST_POSTGRESQL names another."""
    if named := os.environ.get("FIRMLOAD_TEST_POSTGRESQL"):
        yield named
    else:
        with PostgreSQL("--fsync=off", "--full_page_writes=off", "--jit=off") as server:
            yield server.url()


@contextmanager
def postgresql_database():
    """The address of a new, empty database."""
    name = f"firmload_journey_{uuid.uuid4().hex[:12]}"
    with postgresql_server() as url, psycopg.connect(url, autocommit=True, connect_timeout=10) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(url)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


class PostgreSQL(Server):
    def __init__(self, *settings):
        self._settings = settings
        self.port, self._folder = free_port(), Path(tempfile.mkdtemp(prefix="firmload-postgresql-"))
        self.log = self._folder / "log"
        # PostgreSQL will not run as root.
        self._as_owner = {"cwd": self._folder, "user": "nobody" if os.geteuid() == 0 else None}
        if self._as_owner["user"]:
            shutil.chown(self._folder, self._as_owner["user"])
        initdb = [programs_folder() / "initdb", "data", "--username=postgres", "--auth=trust", "--no-sync"]
        subprocess.run([*initdb, "--encoding=UTF8", "--locale=C"], check=True, capture_output=True, **self._as_owner)

    def __exit__(self, *error):
        self.stop()
        shutil.rmtree(self._folder)

    def url(self, database="postgres"):
        return f"postgres://postgres@127.0.0.1:{self.port}/{database}"

    def new_database(self, like="template1"):
        name = f"firmload_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {like}")
        return name

    def start(self):
        command = [programs_folder() / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        with self.log.open("a") as log:
            self._process = subprocess.Popen([*THROUGH_A_PIPE, *command, *self._settings], stdout=log, **self._as_owner)
        wait_for(lambda: self._process.poll() is not None or self._answers(), "PostgreSQL")
        assert self._process.poll() is None, self.log.read_text()

    def stop(self):
        """With no checkpoint, so the next start must recover from the write-ahead log."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait(60)

    def fill_disk(self):
        """Until the next start, none of its processes can write to any file."""
        with psycopg.connect(self.url()) as connection:
            children = [pid for (pid,) in connection.execute("SELECT pid FROM pg_stat_activity")]
        for pid in (self._process.pid, *children):
            # A backend may have ended since it was listed.
            limit = ["prlimit", f"--pid={pid}", "--fsize=0:"]
            subprocess.run(limit, check=pid == self._process.pid, capture_output=True, **self._as_owner)

    def _answers(self):
        try:
            psycopg.connect(self.url(), connect_timeout=10).close()
        except psycopg.OperationalError:
            return False
        return True
