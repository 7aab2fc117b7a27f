"""A thousand notices, while the worker is killed, the broker loses everything and the mail server goes away."""

import signal
import sqlite3
import threading
from collections import Counter, defaultdict
from contextlib import closing

import pytest

from firmload.processes import commands
from tests.support.installation import Installation
from tests.support.servers import wait_for

NOTICES = 1000
THREADS = 4


@pytest.mark.parametrize("broker", ["sqlite", "redis"])
def test_none_is_lost_and_only_sends_in_flight_at_the_kill_are_repeated(tmp_path, mail_server, broker, request):
    redis = request.getfixturevalue("redis_server") if broker == "redis" else None
    variables = {
        "EMAIL_URL": mail_server.url,
        "FIRMLOAD_LEASE_SECONDS": "20",
        **({"REDIS_URL": redis.url} if redis else {}),
    }

    def count(condition, table="notifications_delivery"):
        with closing(sqlite3.connect(site.home / "firmload.sqlite3", timeout=60)) as database:
            return database.execute(f"SELECT count(*) FROM {table} WHERE {condition}").fetchone()[0]

    with Installation(tmp_path / "home", **variables).migrated() as site:
        parts = commands("127.0.0.1", site.port)
        site.start(command=parts["scheduler"])
        worker, killed = site.start(command=parts["notices"]), threading.Event()

        def kill_at_the_300th():
            # The server has the message and has not yet said so: the worst moment to die.
            if len(mail_server.raw) == 300:
                site.stop(worker, signal.SIGKILL)
                killed.set()

        mail_server.on_message = kill_at_the_300th
        site.python(f"from tests.support.crowds import call_many\ncall_many({NOTICES})")
        wait_for(killed.is_set, "300 notices", 300)

        mail_server.stop()
        unrecorded = len(mail_server.raw) - count("status = 'sent'")
        if redis:
            redis.stop()
            redis.start()
        else:
            with closing(sqlite3.connect(site.home / "broker.sqlite3", timeout=60)) as queue, queue:
                queue.execute("DELETE FROM kombu_message")
        site.start(command=parts["notices"])
        wait_for(
            lambda: count("result LIKE 'The mail server cannot be used%'", "notifications_attempt") >= 2,
            "the outage",
            300,
        )
        mail_server.start()
        wait_for(lambda: count("status = 'sent'") == NOTICES, "the rest", 600)
        assert count("told_at IS NULL", "dr_programs_participation") == 0

    message_ids = defaultdict(Counter)
    for message in mail_server.messages:
        message_ids[message["To"].addresses[0].username][message["Message-ID"]] += 1
    assert len(message_ids) == NOTICES
    assert all(len(ids) == 1 for ids in message_ids.values())
    assert 1 <= len(mail_server.raw) - NOTICES == unrecorded <= THREADS
