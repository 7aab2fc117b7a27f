"""A whole Firmload in processes of its own, as a user runs it."""

import json
import os
import signal
import subprocess
import sys
import textwrap
import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
import psycopg
import pytest

from tests.support.environment import POSTGRESQL_URL, ROOT, clean_environment
from tests.support.servers import free_port, is_listening, wait_for


class Installation:
    def __init__(self, home, **variables):
        self.home, self.port, self._started = home, free_port(), []
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = clean_environment() | {"FIRMLOAD_HOME": str(home), **variables}
        self.environment["DJANGO_SETTINGS_MODULE"] = "firmload.settings"
        self.log = home.with_suffix(".log")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._started:
            self.stop(process)

    def run(self, *arguments, check=True):
        command = [sys.executable, ROOT / "manage.py", *map(str, arguments)]
        result = subprocess.run(command, env=self.environment, capture_output=True, text=True, check=False, cwd=ROOT)
        assert not (check and result.returncode), result.stderr
        return result

    def python(self, code):
        """Runs the code with `tests.support.world` as `w`, and returns the JSON that it prints, if any."""
        script = f"import json\nfrom tests.support import world as w\n{textwrap.dedent(code)}"
        output = self.run("shell", "--verbosity", "0", "--command", f"exec({script!r}, {{}})").stdout
        return json.loads(output) if output.strip() else None

    def start(self, *arguments, command=None):
        with self.log.open("a") as log:
            command = command or [sys.executable, ROOT / "manage.py", *map(str, arguments)]
            process = subprocess.Popen(
                command, env=self.environment, stdout=log, stderr=log, cwd=ROOT, start_new_session=True
            )
        self._started.append(process)
        return process

    def serve(self, command="serve", *arguments):
        process = self.start(command, "--port", self.port, *arguments)
        wait_for(lambda: process.poll() is not None or is_listening(self.port), "the web server")
        assert process.poll() is None, self.log.read_text()
        assert httpx.get(f"{self.url}/healthz", trust_env=False, timeout=60).status_code == 200
        return process

    def stop(self, process, how=signal.SIGTERM):
        if process.poll() is None:
            os.killpg(process.pid, how)
        return process.wait(60)

    @property
    def passwords(self):
        return json.loads((self.home / "demo-logins.json").read_text())


@contextmanager
def postgresql_database():
    """The address of a new, empty database."""
    try:
        connection = psycopg.connect(POSTGRESQL_URL, autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        pytest.skip("no PostgreSQL answers at FIRMLOAD_TEST_POSTGRESQL")
    name = f"firmload_journey_{uuid.uuid4().hex[:12]}"
    with connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(POSTGRESQL_URL)._replace(path=f"/{name}").geturl()
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
