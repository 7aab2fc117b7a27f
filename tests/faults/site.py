"""An installation under a tripwire, with the faults that can strike it."""

import os
import resource
import signal
import sqlite3
import sys
from contextlib import closing, contextmanager, suppress

import psycopg

from tests.faults.tripwire import Tripwire
from tests.support.environment import ROOT
from tests.support.installation import Installation
from tests.support.postgresql import THROUGH_A_PIPE
from tests.support.servers import wait_for


class Site(Installation):
    def __init__(self, home, server=None, database=None):
        """On SQLite, unless given a PostgreSQL server and a database of it."""
        super().__init__(home, FIRMLOAD_LEASE_SECONDS="5", **({"DATABASE_URL": server.url(database)} if server else {}))
        self.environment["DJANGO_SETTINGS_MODULE"] = "tests.faults.settings"
        self.server, self.database, self.tripwire = server, database, Tripwire(home)
        home.mkdir(exist_ok=True)
        self.log.touch()

    def __exit__(self, *error):
        if self.tripwire.held():
            self.tripwire.release()
        super().__exit__(*error)
        print(self.log.read_text()[-6000:])  # noqa: T201 - pytest shows it if the test fails

    def begin(self, *arguments):
        return self.start(command=[*THROUGH_A_PIPE, sys.executable, ROOT / "manage.py", *map(str, arguments)])

    def query(self, sql):
        if self.server:
            connection = psycopg.connect(self.environment["DATABASE_URL"])
        else:
            connection = sqlite3.connect(self.home / "firmload.sqlite3", timeout=60)
        with closing(connection):
            return connection.execute(sql).fetchall()

    def count(self, rows):
        return self.query(f"SELECT count(*) FROM {rows}")[0][0]

    def hold(self, rows, above, start):
        """Starts the work, and proves that a process is then held with writes that nobody else can see."""
        self.tripwire.arm(rows, above)
        started = start()
        wait_for(lambda: self.tripwire.held() or self._started[-1].poll() is not None, f"more of {rows}", 300)
        held = self.tripwire.held()
        assert held, "the process ended before it wrote them"
        assert self.count(rows) == above < held["count"]
        return held["pid"], started

    def says(self, words, since):
        return any(each in self.log.read_text()[since:] for each in words)


# Each fault strikes the held process, lets it go on, and is over when the block ends.


@contextmanager
def sigkill(site, pid):
    os.kill(pid, signal.SIGKILL)
    site.tripwire.release()
    yield


@contextmanager
def database_restart(site, pid):
    logged, recoveries = len(site.log.read_text()), site.server.log.read_text().count("automatic recovery")
    site.server.stop()
    try:
        site.tripwire.release()
        wait_for(lambda: site.says(["Connection refused", "closed the connection"], logged), "the lost connection")
        yield
    finally:
        site.server.start()
    assert site.server.log.read_text().count("automatic recovery") > recoveries


@contextmanager
def full_disk(site, pid):
    """A file size limit of 0 on whatever writes the database's files: each write fails, with EFBIG for ENOSPC."""
    if site.server:
        failures = site.server.log.read_text().count("File too large")
        site.server.fill_disk()
        try:
            site.tripwire.release()
            wait_for(lambda: site.server.log.read_text().count("File too large") > failures, "a failed write")
            yield
        finally:
            site.server.stop()
            site.server.start()
        return
    logged, usual = len(site.log.read_text()), resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    site.tripwire.release()
    wait_for(lambda: site.says(["disk I/O error"], logged), "a failed write")
    yield
    with suppress(ProcessLookupError):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


# SQLite has no server: killing the process that writes is its restart.
FAULTS = [
    ("sqlite", sigkill),
    ("sqlite", full_disk),
    ("postgresql", sigkill),
    ("postgresql", full_disk),
    ("postgresql", database_restart),
]
