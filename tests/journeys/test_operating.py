import json
import os
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import httpx

from tests.support.installation import Installation
from tests.support.servers import wait_for

NOTICES = 300


def test_a_site_gets_ready_logs_json_without_secrets_and_stops_mid_event_with_no_notice_held(tmp_path, mail_server):
    def query(sql):
        with closing(sqlite3.connect(site.home / "firmload.sqlite3", timeout=60, isolation_level=None)) as database:
            return database.execute(sql).fetchone()

    def get(path):
        return httpx.get(f"{site.url}{path}", trust_env=False, timeout=60)

    def logged():
        lines = site.log.read_text().split("\n")[:-1]
        return [json.loads(line) for line in lines if line.startswith("{")]

    def heard_from(logger):
        return [line for line in logged() if line["logger"].startswith(logger)]

    with Installation(tmp_path / "home", EMAIL_URL=mail_server.url, FIRMLOAD_LOG_LEVEL="info") as site:
        assert "Run `firmload migrate` first" in site.run("serve", "--only", "bulk", check=False).stderr
        serve = site.serve()
        wait_for(lambda: get("/readyz").status_code == 200, "readiness")

        # With its table away, the page of a notice and the workers' sweep both fail.
        query("ALTER TABLE notifications_delivery RENAME TO away")
        assert get("/n/1-ThisIsTheLinksSecret/").status_code == 500
        assert "no such table" in wait_for(lambda: heard_from("celery"), "a worker's error")[0]["exception"]
        query("ALTER TABLE away RENAME TO notifications_delivery")
        error = heard_from("django.request")[-1]
        assert (error["level"], error["message"]) == ("error", "Internal Server Error: /n/[hidden]/")
        assert b"gunicorn" in Path(f"/proc/{error['pid']}/cmdline").read_bytes()
        os.kill(error["pid"], signal.SIGKILL)
        assert "SIGKILL" in wait_for(lambda: heard_from("gunicorn"), "gunicorn's error")[0]["message"]

        is_told = threading.Event()

        def stop_at_the_first():
            if not is_told.is_set():
                is_told.set()
                serve.terminate()
                wait_for(lambda: site.log.read_text().count("Warm shutdown") == 2, "the workers to hear")

        mail_server.on_message = stop_at_the_first
        site.python(f"from tests.support.crowds import call_many\ncall_many({NOTICES})")
        wait_for(is_told.is_set, "the first notice")
        assert serve.wait(120) == 0

    # A worker that had to be killed would leave its claims, for others to wait out.
    sent, claimed = query("SELECT sum(status = 'sent'), count(claim) FROM notifications_delivery")
    assert (sent, claimed) == (len(mail_server.raw), 0)
    assert 0 < sent < NOTICES
    assert "ThisIsTheLinksSecret" not in site.log.read_text()
    assert "\nTraceback" not in site.log.read_text()
