"""Holds a Firmload process at the worst moment: a transaction has made all its writes, and has not yet committed."""

import json
import os
import time
from collections import Counter
from contextlib import suppress

from celery.signals import task_postrun, task_prerun
from django.db.backends.base.base import BaseDatabaseWrapper


class Tripwire:
    """The test and the process each have one, and they meet through files in the installation's home."""

    def __init__(self, home):
        self._armed, self._held, self._tasks = home / "armed.json", home / "held.json", home / "tasks.txt"

    def arm(self, rows, above):
        """For the first transaction that would leave more of these rows than that: `table` or `table WHERE ...`."""
        _write(self._armed, {"rows": rows, "above": above})

    def held(self):
        """The process's `pid` and the `count` of rows that it sees, once one is held."""
        return json.loads(self._held.read_text()) if self._held.exists() else None

    def release(self):
        self._held.unlink()

    def senders(self, task):
        """Who sent each run of this task: those under way, and those that have ended."""
        lines = self._tasks.read_text().split("\n")[:-1] if self._tasks.exists() else []
        noted = Counter(line for line in lines if line.startswith(f"{task} "))
        return [[line.split()[1] for line in noted if noted[line] == times] for times in (1, 2)]

    def install(self):
        commit = BaseDatabaseWrapper.commit

        def hold_and_commit(connection):
            with suppress(FileNotFoundError):
                self._hold(connection, **json.loads(self._armed.read_text()))
            commit(connection)

        BaseDatabaseWrapper.commit = hold_and_commit
        for signal in (task_prerun, task_postrun):
            signal.connect(self._note_task, weak=False)

    def _hold(self, connection, rows, above):
        if rows.split()[0] not in connection.introspection.table_names():
            return
        with connection.cursor() as cursor:
            cursor.execute(f"SELECT count(*) FROM {rows}")
            (count,) = cursor.fetchone()
        if count > above:
            self._armed.unlink()
            _write(self._held, {"pid": os.getpid(), "count": count})
            while self._held.exists():
                time.sleep(0.02)

    def _note_task(self, task, **signal):
        with suppress(OSError), self._tasks.open("a") as tasks:
            tasks.write(f"{task.name} {task.request.origin} {task.request.id}\n")


def _write(path, content):
    (draft := path.with_suffix(".part")).write_text(json.dumps(content))
    draft.replace(path)
