import sys

import pytest

from tests.faults.month import STATEMENTS, books
from tests.faults.site import FAULTS, sigkill
from tests.support.environment import ROOT


@pytest.fixture(scope="module")
def backup(control, tmp_path_factory):
    control.run("backup", path := tmp_path_factory.mktemp("backups") / "backup.zip")
    return path


@pytest.mark.parametrize(("kind", "fault"), FAULTS)
def test_a_struck_restore_leaves_no_row_and_can_be_run_again(new_site, control, backup, kind, fault):
    with new_site(kind, is_empty=True) as site:
        pid, process = site.hold(STATEMENTS, 0, lambda: site.begin("restore", backup))
        with fault(site, pid):
            assert process.wait(120) == (-9 if fault is sigkill else 1)
        assert (site.count(STATEMENTS), site.count("dr_programs_contract")) == (0, 0)
        site.run("restore", backup)
        assert books(site) == books(control)
        assert (site.home / "secret-key").read_text() == (control.home / "secret-key").read_text()


def test_a_backup_that_fills_the_disk_says_so_and_leaves_no_file(control, backup, tmp_path):
    limit = f"--fsize={backup.stat().st_size - 1000}"
    process = control.start(command=["prlimit", limit, sys.executable, ROOT / "manage.py", "backup", tmp_path])
    assert process.wait(300) == 1
    assert "File too large. No backup was made." in control.log.read_text()
    assert list(tmp_path.iterdir()) == []
