import re
import signal
from contextlib import suppress
from pathlib import Path

import httpx

from tests.support.installation import Installation
from tests.support.postgresql import postgresql_database
from tests.support.servers import is_listening, wait_for


def processes_of(site):
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):
            if f"FIRMLOAD_HOME={site.home}\0".encode() in path.read_bytes():
                found.append(path.parent.name)
    return found


def test_the_demo_prints_its_logins_stops_whole_on_ctrl_c_and_is_safe_to_run_again(tmp_path):
    counts = "from django.apps import apps\nprint(json.dumps([apps.get_model(m).objects.count() for m in %r]))"
    counts %= ["dr_programs.Contract", "dr_programs.Event", "billing.Statement", "auth.User"]
    with Installation(tmp_path / "home") as site:
        demo = site.serve("demo")
        wait_for(lambda: "Ctrl-C stops it" in site.log.read_text(), "the greeting")
        assert f"running at {site.url}/" in site.log.read_text()
        assert f"password: {site.passwords['operator']}" in site.log.read_text()
        assert "Try another --port" in site.run("demo", "--port", site.port, check=False).stderr
        before = site.python(counts)
        assert site.stop(demo, signal.SIGINT) == 0
        assert (processes_of(site), is_listening(site.port)) == ([], False)
        assert site.passwords["admin"] in site.run("demo", "--no-serve").stdout
        assert site.python(counts) == before
        assert "Traceback" not in site.log.read_text()


def test_commands_say_what_to_do_on_a_new_home_and_the_demo_keeps_out_of_real_data(tmp_path):
    site = Installation(tmp_path / "home")
    assert "Run `firmload migrate` first" in site.run("settle", "--month", "2025-06", check=False).stderr
    site.run("migrate")
    site.python("w.program()")
    assert "data that is not the demo's" in site.run("demo", "--no-serve", check=False).stderr


def test_a_call_reaches_a_mail_server_through_redis_and_its_link_acknowledges_on_postgresql(
    tmp_path, redis_server, mail_server
):
    with (
        postgresql_database() as database,
        Installation(
            tmp_path / "home", DATABASE_URL=database, REDIS_URL=redis_server.url, EMAIL_URL=mail_server.url
        ) as site,
    ):
        site.run("migrate")
        # With no scheduler there is no sweep: only the call's own message through Redis can send the notice.
        site.serve("serve", "--only", "web", "--only", "notices")
        site.python("""
            from django.utils import timezone
            now = timezone.now()
            w.call(w.contract(w.program()).program, "emergency", now.isoformat(), 2, called=now.isoformat(), told=False)
        """)
        (message,) = wait_for(lambda: mail_server.messages, "the notice")
        link = re.search(r"http\S+", message.get_body(["plain"]).get_content())[0]
        with httpx.Client(trust_env=False, follow_redirects=True) as browser:
            token = re.search(r'csrfmiddlewaretoken" value="(\w+)', browser.get(link).text)[1]
            assert (
                "Thank you"
                in browser.post(link, data={"csrfmiddlewaretoken": token, "answer": "acknowledge", "revision": 1}).text
            )
        assert site.python("print(json.dumps(w.Contract.objects.get().participations.get().is_acknowledged))") is True
