import io
import signal

import pytest
from django.core.management import CommandError, call_command

from billing.models import Import
from tests.billing.readers.samples import table
from tests.billing.test_imports import quarters, standing
from tests.support.installation import Installation


@pytest.fixture
def run(db, tmp_path):
    def import_texts(texts, *flags):
        paths = [tmp_path / f"{n}.csv" for n in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        call_command("import", *paths, *flags, stdout=import_texts.output, stderr=import_texts.output)

    import_texts.output = io.StringIO()
    return import_texts


@pytest.mark.django_db
def test_files_are_imported_in_order_and_each_is_tallied(run):
    run([quarters(1, 2), quarters(1, 2), quarters(9, 2)], "--create-meters")
    assert [line.partition("values: ")[2] for line in run.output.getvalue().splitlines()] == [
        "2 new, 0 corrected, 0 unchanged.",
        "0 new, 0 corrected, 2 unchanged.",
        "0 new, 1 corrected, 1 unchanged.",
    ]
    assert standing() == [9, 2]


@pytest.mark.django_db
def test_a_refused_file_names_its_flag_and_does_not_stop_the_next(run):
    with pytest.raises(CommandError, match="1 of 2 files were refused"):
        run([table("Amount", 4, 8), quarters(1, 2)], "--create-meters")
    assert ("Use --column HEADING=ROLE." in run.output.getvalue(), standing()) == (True, [1, 2])


@pytest.mark.django_db
def test_flags_give_the_meter_and_the_columns(run):
    flags = ["--meter", "0071", "--column", "Amount=kwh", "--column", "3=ignore", "--unit", "kw"]
    with pytest.raises(CommandError):
        run([table("Amount,kVArh", "4,x", "8,x")], *flags)
    assert ("--create-meters" in run.output.getvalue(), Import.objects.count()) == (True, 0)
    run([table("Amount,kVArh", "4,x", "8,x")], *flags, "--create-meters")
    assert standing() == [1, 2]


@pytest.mark.slow
def test_a_command_killed_inside_its_last_transaction_leaves_nothing_that_counts(tmp_path):
    (path := tmp_path / "june.csv").write_text(quarters(1, 2))
    die_at_the_end = (
        "import os; from billing.operations import imports; from django.core.management import call_command; "
        f"imports._mark_settlements = lambda *_, os=os: os.kill(os.getpid(), {signal.SIGKILL.value}); "
        f"call_command('import', {str(path)!r}, '--create-meters')"
    )
    with Installation(tmp_path / "home").migrated() as site:
        assert site.run("shell", "--command", die_at_the_end, check=False).returncode == -signal.SIGKILL
        assert "no meter numbered 0071" in site.run("import", path, check=False).stderr
        assert "2 new, 0 corrected" in site.run("import", path, "--create-meters").stdout
