import json
import stat
import threading
import tracemalloc
from contextlib import contextmanager
from io import BytesIO, StringIO
from zipfile import ZipFile

import pytest
from django.apps import apps
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction
from django.db.models import JSONField, Value
from django.utils import timezone

from billing.models import Import, Statement
from billing.operations.imports import import_file
from billing.operations.posting import post_statements
from billing.readers.series import ReadOptions
from dr_programs import bulk
from dr_programs.models import Customer, LogEntry, Meter
from dr_programs.seals import unseal
from firmload.backups import writing
from firmload.models import Heartbeat
from firmload.roles import ANALYST
from notifications.models import KeptMail
from tests.support import world as w

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.slow]

UPLOAD = b"Meter,Start,kWh\n1001,2025-07-01 00:00,1.5\n1001,2025-07-01 01:00,2.5\n1001,2025-07-01 02:00,2\n"
KEY = "the first installation's key"


def run(*arguments):
    said = StringIO()
    call_command(*map(str, arguments), stdout=said, stderr=said)
    return said.getvalue()


def everything():
    return {
        model._meta.db_table: [
            [bytes(cell) if isinstance(cell, memoryview) else cell for cell in row]
            for row in model._base_manager.order_by("pk").values_list()
        ]
        for model in apps.get_models(include_auto_created=True)
    }


@pytest.fixture
def move_house(settings, tmp_path):
    """Empties the database, and takes a new home with a key of its own."""

    def take(name, key):
        (home := tmp_path / name).mkdir()
        settings.MEDIA_ROOT, settings.SECRET_KEY_FILE, settings.SECRET_KEY = home / "files", home / "secret-key", key
        settings.SECRET_KEY_FILE.write_text(key)
        return home

    def move():
        unseal("default")
        call_command("flush", interactive=False, verbosity=0)
        return take("second", "another key")

    take("first", KEY)
    return move


@pytest.fixture
def utility(move_house):
    contract = w.contract(w.program("irp-d-schedule-op"))
    w.call(contract.program, "discretionary", "2025-06-24 14:00", 3, prices=["0.2"] * 3)
    w.readings("1001", "2025-06", "5000.125")
    import_file(BytesIO(UPLOAD), name="july.csv", options=ReadOptions(), at=timezone.now(), by="Zoë")
    w.issue(w.settle(contract))
    post_statements(**w.LATER)
    w.staff(ANALYST)
    return contract


@pytest.fixture
def path(tmp_path):
    return tmp_path / "backup.zip"


@contextmanager
def edited(path):
    """The members by name, with the manifest parsed. What is left is written back as a sound ZIP."""
    with ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["manifest.json"] = manifest = json.loads(members["manifest.json"])
    yield members, manifest
    with ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, json.dumps(content) if content is manifest else content)


def test_every_row_the_uploads_and_the_key_come_back_and_the_seals_hold(utility, move_house, path, settings):
    before = everything()
    assert "1 upload and the secret key" in run("backup", path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    home = move_house()
    assert "The backup is whole" in run("restore", "--check", path)
    assert not Statement.objects.exists()

    assert "1 upload and the secret key" in run("restore", path)
    assert everything() == before
    with Import.objects.get(name="july.csv").file.open() as upload:
        assert upload.read() == UPLOAD
    assert [(home / name).read_text() for name in ("secret-key", "secret-key.replaced")] == [KEY, "another key"]
    for sealed in (Statement, LogEntry):
        with pytest.raises(IntegrityError, match="permanent"), transaction.atomic():
            sealed.objects.update(**{"account" if sealed is Statement else "by": "x"})
    w.readings("1001", "2025-06", 6000)
    assert w.issue(w.settle(utility)).number == 2


def test_a_deleted_rows_id_is_not_given_again(move_house, path):
    Meter.objects.create(number="kept")
    last = Meter.objects.create(number="gone").pk
    Meter.objects.filter(pk=last).delete()
    run("backup", path)
    move_house()
    run("restore", path)
    assert Meter.objects.create(number="new").pk == last + 1


def test_format_1_writes_values_like_this_and_keeps_the_two_nulls_apart(utility, move_house, path):
    Import.objects.filter(name="july.csv").update(
        at=w.at("2025-07-02 09:00:00.000001"), options=Value(None, JSONField()), layout=["é", 1.5]
    )
    run("backup", path)
    with edited(path) as (members, manifest):

        def last_row(table):
            cells = json.loads(members[f"tables/{table}.jsonl"].splitlines()[-1])
            return dict(zip(manifest["tables"][table]["columns"], cells, strict=True))

        row = last_row("billing_import")
        assert (manifest["format"], members["secret-key"], members[f"files/{row['file']}"]) == (1, KEY.encode(), UPLOAD)
        assert (row["at"], row["options"], row["due_at"]) == ("2025-07-02T13:00:00.000001+00:00", "null", None)
        assert (json.loads(row["layout"]), row["create_meters"]) == (["é", 1.5], False)
        terms = last_row("dr_programs_contractterms")
        assert (terms["firm_kw"], last_row("dr_programs_contract")["starts_on"]) == ("1000.000000", "2024-01-01")
    move_house()
    run("restore", path)
    assert Import.objects.filter(options=Value(None, JSONField())).count() == 1


def test_what_is_written_during_a_backup_neither_waits_for_it_nor_enters_it(utility, move_house, path, monkeypatch):
    before, add_table, writers = everything(), writing._add_table, []

    def write():
        w.contract(utility.program, f"late-{len(writers)}")
        connection.close()

    def add_table_as_others_write(archive, name, model):
        if name in ("dr_programs_contract", "dr_programs_customer", "dr_programs_logentry"):
            writers.append(threading.Thread(target=write))
            writers[-1].start()
            writers[-1].join()
        return add_table(archive, name, model)

    monkeypatch.setattr(writing, "_add_table", add_table_as_others_write)
    run("backup", path)
    assert Customer.objects.filter(account__startswith="late").count() == 3
    move_house()
    run("restore", path)
    assert everything() == before


def test_memory_does_not_grow_with_a_table(move_house, path):
    letter = {"kept_at": timezone.now(), "to": "a", "subject": "b", "body": "c" * 4000, "is_notice": True}
    KeptMail.objects.bulk_create(KeptMail(**letter) for _ in range(10_000))
    peaks = []
    for step, name in ((writing._add_table, "backup"), (bulk.copy, "restore")):

        def measured(*arguments, step=step):
            if "notifications_keptmail" not in arguments:
                return step(*arguments)
            tracemalloc.start()
            try:
                return step(*arguments)
            finally:
                peaks.append(tracemalloc.get_traced_memory()[1])
                tracemalloc.stop()

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(f"{step.__module__}.{step.__name__}", measured)
            run(name, path)
        if name == "backup":
            move_house()
    assert KeptMail.objects.count() == 10_000
    # The table is 40 MB.
    assert len(peaks) == 2
    assert max(peaks) < 10_000_000


def test_a_backup_names_its_file_replaces_none_and_warns_of_a_lost_upload(utility, tmp_path):
    Import.objects.get(name="july.csv").file.storage.delete(Import.objects.get(name="july.csv").file.name)
    assert "july_csv is gone, so the backup lacks it" in run("backup", tmp_path)
    (path,) = tmp_path.glob("firmload-*Z.zip")
    with pytest.raises(CommandError, match="already exists"):
        run("backup", path)
    with pytest.raises(CommandError, match=r"No such file or directory\. No backup was made"):
        run("backup", tmp_path / "absent" / "backup.zip")


def test_restore_refuses_a_database_in_use_another_key_and_anothers_files(utility, move_house, path, settings):
    name, before = Import.objects.get(name="july.csv").file.name, everything()
    run("backup", path)
    with pytest.raises(CommandError, match=r"has data \(.*auth_user"):
        run("restore", path)
    assert everything() == before

    home = move_house()
    Heartbeat.objects.create(part="bulk", at=timezone.now())
    with pytest.raises(CommandError, match="Firmload is running"):
        run("restore", path)
    Heartbeat.objects.all().delete()

    settings.GIVEN_SECRET_KEY = "another key"
    with pytest.raises(CommandError, match="FIRMLOAD_SECRET_KEY is not the backup's key"):
        run("restore", path)
    settings.GIVEN_SECRET_KEY = KEY

    (upload := home / "files" / name).parent.mkdir(parents=True)
    upload.write_bytes(UPLOAD + b"more")
    with pytest.raises(CommandError, match="is not the backup's file of that name"):
        run("restore", path)
    upload.write_bytes(UPLOAD)
    run("restore", path)
    assert everything() == before


def test_a_damaged_or_newer_backup_is_refused_with_the_cause_and_leaves_nothing(utility, move_house, path, monkeypatch):
    run("backup", path)
    sound, home = path.read_bytes(), move_house()
    empty = everything()

    def is_refused(cause):
        with pytest.raises(CommandError, match=f"(?s){cause}.*Nothing was restored"):
            run("restore", path)
        assert everything() == empty
        assert {each.name: each.read_text() for each in home.rglob("*") if each.is_file()} == {
            "secret-key": "another key"
        }
        path.write_bytes(sound)

    path.write_bytes(sound[:-500])
    is_refused("cut short")
    middle = sound.index(b"tables/billing_statement.jsonl") + 200
    path.write_bytes(sound[:middle] + bytes([sound[middle] ^ 1]) + sound[middle + 1 :])
    is_refused("damaged: tables/billing_statement.jsonl cannot be read")
    with edited(path) as (members, manifest):
        del members["manifest.json"]
    is_refused("not a Firmload backup")
    with edited(path) as (members, manifest):
        del members[f"files/{manifest['files'][0]}"]
    is_refused("july_csv is missing")
    with edited(path) as (members, manifest):
        members["tables/billing_statement.jsonl"] = b""
    is_refused("billing_statement has 0 rows, not 1")
    with edited(path) as (members, manifest):
        manifest["files"] = ["../elsewhere"]
    is_refused("outside the folder")
    with edited(path) as (members, manifest):
        manifest.update(format=2, release="9.0", tables="in some new shape")
    is_refused("format 2, from Firmload 9.0")
    with edited(path) as (members, manifest):
        manifest["migrations"].append(["billing", "0999_later"])
    is_refused(r"this release lacks \(billing.0999_later\)")
    with edited(path) as (members, manifest):
        manifest["tables"]["auth_user"]["columns"].append("nickname")
    is_refused("auth_user.nickname")

    # These are found only once rows have gone in.
    with edited(path) as (members, manifest):
        members["tables/auth_user.jsonl"] = b"[1]\n"
    is_refused("cannot take the backup's auth_user")
    with edited(path) as (members, manifest):
        members["tables/auth_user.jsonl"], manifest["tables"]["auth_user"]["rows"] = b"", 0
    is_refused("do not fit together")
    with monkeypatch.context() as patch:

        def fail():
            raise IntegrityError("the commit failed")

        patch.setattr(connection, "commit", fail)
        is_refused("the commit failed")

    run("restore", path)
    assert (Statement.objects.count(), User.objects.count()) == (1, 1)
