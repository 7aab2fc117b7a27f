from contextlib import nullcontext
from pathlib import Path

import httpx
import pytest

from tests.support.installation import Installation
from tests.support.postgresql import postgresql_database

_EXPORT = """
    from pathlib import Path
    from billing.models import Statement
    from billing.reports.exports import EXPORTS
    (folder := Path({folder!r})).mkdir()
    for format in ("csv", "json"):
        list(EXPORTS[format](Statement.objects.all(), folder, "statements"))
"""


def statements(site):
    folder = site.home / "exported"
    site.python(_EXPORT.format(folder=str(folder)))
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_earlier_releases_sqlite_moves_to_postgresql_with_its_statements_links_and_tokens(tmp_path):
    old = Installation(tmp_path / "old").with_demo()
    secrets = old.python("""
        from io import StringIO
        from django.core.management import call_command
        from notifications.links import token_of
        from notifications.models import Delivery
        call_command("token", "make", "analyst", "--name=test", stdout=(printed := StringIO()), stderr=StringIO())
        print(json.dumps([token_of(Delivery.objects.filter(notice__path="").last()), printed.getvalue().strip()]))
    """)
    before = statements(old)
    # Taking back a library's migrations, which add columns and tables, makes a schema that is older for good.
    old.run("migrate", "axes", "0005")
    old.run("backup", backup := tmp_path / "backup.zip")

    with postgresql_database() as database, Installation(tmp_path / "new", DATABASE_URL=database) as new:
        new.run("migrate")
        new.run("restore", backup)
        assert b"Glass" in before["statements.csv"]
        assert statements(new) == before
        # This also refuses a database that is not fully migrated.
        new.serve("serve", "--only", "web")
        link, token = secrets
        with httpx.Client(base_url=new.url, trust_env=False, timeout=60) as client:
            assert client.get(f"/n/{link}/").status_code == 200
            assert client.get("/api/v1/statements/", headers={"Authorization": f"Bearer {token}"}).status_code == 200


@pytest.mark.parametrize("on_postgresql", [False, True])
def test_a_backup_in_format_1_opens_whole_and_its_draft_can_be_issued(tmp_path, on_postgresql):
    """The file is never made again. It has two plants in one event: one statement is posted, and one a draft."""
    with postgresql_database() if on_postgresql else nullcontext("") as database:
        site = Installation(tmp_path / "home", DATABASE_URL=database)
        site.run("restore", Path(__file__).parent / "backups" / "format-1.zip")
        site.run("issue", "--month=2025-06")
        found = site.python("""
            from billing.models import Statement
            from dr_programs.models import Event
            totals = [[each.number, each.account, str(each.total)] for each in Statement.objects.order_by("number")]
            print(json.dumps([totals, Event.objects.get().deliveries.count()]))
        """)
    # Each has 4,000 kW above its firm load, at $9.80 less $6.38.
    assert found == [[[1, "1001", "-13680.00"], [2, "1002", "-13680.00"]], 2]
