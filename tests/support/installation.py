"""A whole Firmload in processes of its own, as a user runs it."""

import fcntl
import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
from functools import cache
from pathlib import Path

import httpx

from tests.support.environment import ROOT, clean_environment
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

    def migrated(self):
        """Starts from empty SQLite tables, without the seconds that `migrate` takes."""
        shutil.copytree(_prepared("migrate"), self.home)
        return self

    def with_demo(self):
        """Starts from the demo's data on SQLite."""
        shutil.copytree(_prepared("demo", "--no-serve"), self.home)
        return self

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


@cache
def _prepared(*command):
    """A home folder in which the command has run. It is made once, and shared by all the processes of a test run."""
    home = Path(os.environ["FIRMLOAD_TEST_SCRATCH"], command[0])
    with home.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not home.exists():
            draft = Installation(home.with_suffix(".draft"))
            (draft if command == ("migrate",) else draft.migrated()).run(*command)
            draft.home.rename(home)
    return home
