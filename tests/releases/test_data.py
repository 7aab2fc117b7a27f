"""Data that a release stored opens whole."""

import gzip
import io
import json
import zipfile
from contextlib import nullcontext

import pytest
from django.core.management import call_command

from tests.releases.frozen import each_release, frozen, lost
from tests.support.installation import Installation
from tests.support.postgresql import postgresql_database

_ASK_AGAIN = """
    from pathlib import Path
    import time_machine
    from django.test import Client
    from tests.releases.frozen import frozen

    served = frozen(Path({release!r}), "served")
    client = Client(headers={{"Authorization": f"Bearer {{served['token']}}"}}, SERVER_NAME="localhost")
    with time_machine.travel(w.at(served["at"]), tick=False):
        for answer in served["answers"]:
            response = client.get(f"/api/v1/{{answer['path']}}", answer["query"])
            text = response.getvalue().decode()
            answer |= {{"json": json.loads(text)}} if "json" in answer else {{"text": text}}
    print(json.dumps(served["answers"]))
"""
_SETTLE_AGAIN = """
    from billing.models import Statement
    from dr_programs.models import Contract

    def statements():
        return [[each.pk, each.status, str(each.total)] for each in Statement.objects.order_by("pk")]

    before = statements()
    for contract in Contract.objects.filter(settlements__isnull=False):
        w.settle(contract)
    print(json.dumps([before, statements()]))
"""


@pytest.mark.slow
@each_release
@pytest.mark.parametrize("on_postgresql", [False, True])
def test_its_database_is_migrated_served_as_it_was_and_settles_to_the_same_drafts(release, on_postgresql, tmp_path):
    with postgresql_database() if on_postgresql else nullcontext("") as database:
        site = Installation(tmp_path / "home", DATABASE_URL=database)
        if on_postgresql:
            site.run("restore", release / "backup.zip")
        else:
            site.home.mkdir(0o700)
            (site.home / "firmload.sqlite3").write_bytes(
                gzip.decompress((release / "database.sqlite3.gz").read_bytes())
            )
            with zipfile.ZipFile(release / "backup.zip") as backup:
                backup.extractall(site.home, [name for name in backup.namelist() if name.startswith("files/")])
            site.run("migrate")
        served = site.python(_ASK_AGAIN.format(release=str(release)))
        before, after = site.python(_SETTLE_AGAIN)
    answers = frozen(release, "served")["answers"]
    assert [where for old, new in zip(answers, served, strict=True) for where in lost(old, new, old["path"])] == []
    assert {status for _, status, _ in before} == {"draft", "issued"}
    assert after == before


@pytest.mark.django_db
@each_release
def test_its_bundles_replay_to_their_statements(release, tmp_path):
    zipfile.ZipFile(release / "bundles.zip").extractall(tmp_path)
    bundles, out = sorted(tmp_path.iterdir()), io.StringIO()
    call_command("replay", "--json", *bundles, stdout=out)
    expected = [json.loads((bundle / "expected.json").read_text())["statements"] for bundle in bundles]
    assert len(expected) == 3
    assert [json.loads(line)["statements"] for line in out.getvalue().splitlines()] == expected
